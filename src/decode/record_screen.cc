#include "decode/record_screen.h"

#include <algorithm>

#include "base/text.h"
#include "decode/column_types.h"

namespace linkcast {
namespace {

// It bounds the memory that rows of ever new names can take.
constexpr size_t kMaxWatchedFields = 256;
constexpr size_t kMaxWatchedPathBytes = 256;

// The text that a condition or a watch sees: empty only for a null or an empty string.
std::string_view ValueText(const RecordNode& member) {
  const RecordNode& value = WithoutTypeTag(member);
  return value.type >= RecordNode::kArray ? "{...}" : value.text;
}

bool Contains(const RecordNode& object, const RecordNode* node) {
  return std::greater_equal()(node, &object) && std::less()(node, &object + object.size);
}

}  // namespace

RecordScreen::RecordScreen(const InputOptions& options, bool in_envelope, WarningList& warnings)
    : options_(options),
      in_envelope_(in_envelope),
      warnings_(warnings),
      field_was_seen_(options.where.size()) {}

const RecordNode& RecordScreen::Tested(const RecordNode& row, const Condition& condition) const {
  return NamedField(row, in_envelope_ ? WithoutEnvelope(condition.field()) : condition.field());
}

bool RecordScreen::Tests(const RecordNode& row, const RecordNode& member) const {
  return !member.is_missing() && std::ranges::any_of(options_.where, [&](const Condition& each) {
    return &Tested(row, each) == &member;
  });
}

bool RecordScreen::PassesAll(const RecordNode& row) {
  bool passes = true;
  for (size_t i = 0; i < options_.where.size(); ++i) {
    const Condition& condition = options_.where[i];
    const RecordNode& member = Tested(row, condition);
    passes &= condition.Holds(ValueText(member), warnings_);
    if (field_was_seen_[i]) continue;
    // Rows may leave out their nulls, so only a field that none has is likely to be misspelt.
    field_was_seen_[i] = !member.is_missing();
    if (field_was_seen_[i]) {
      warnings_.Withdraw(condition.text());
    } else if (!warnings_.Has(condition.text())) {
      warnings_.Raise(condition.text(),
                      fmt::format("no row has the field {} that --where tests, so it counts as "
                                  "null; the first row has {}",
                                  Quoted(condition.field()), MemberNames(row)));
    }
  }
  return passes;
}

void RecordScreen::Watch(const RecordNode& row, const RecordFields& fields, const Event& event) {
  if (!ends_) {
    const auto name = [](const std::string& flag, const RecordNode* end) {
      return flag.empty() ? end->name : flag;
    };
    ends_.emplace(name(options_.source_field, fields.source),
                  name(options_.target_field, fields.target), options_, warnings_);
  }
  ends_->See(event.source, event.target);
  if (DoubtsRows(options_)) WatchMembers(row, row, nullptr, fields);
}

void RecordScreen::WatchMembers(const RecordNode& row, const RecordNode& object, const Path* path,
                                const RecordFields& fields) {
  object.ForEach([&](const RecordNode& member) {
    // What lies beside one end alone describes that node, not the link.
    if (Contains(member, fields.source) != Contains(member, fields.target)) return;
    if (member.type == RecordNode::kArray) return;
    if (&member == fields.op && fields.op_field == OpField::kOps) return;
    if (WithoutTypeTag(member).is_object()) {
      const Path inner{member.name, path};
      WatchMembers(row, member, &inner, fields);
    } else if (FieldWatch* watch = WatchFor(row, member, path)) {
      watch->See(ValueText(member));
    }
  });
}

FieldWatch* RecordScreen::WatchFor(const RecordNode& row, const RecordNode& member,
                                   const Path* path) {
  const auto position = static_cast<size_t>(&member - &row);
  if (position >= kMaxWatchedFields || member.name.size() > kMaxWatchedPathBytes) return nullptr;
  if (position >= slots_.size()) slots_.resize(position + 1);
  Slot& slot = slots_[position];
  if (slot.name == member.name) return slot.watch;

  slot = {.name = std::string(member.name)};
  std::string field = slot.name;
  for (; path != nullptr; path = path->outer) field = fmt::format("{}.{}", path->name, field);
  if (field.size() > kMaxWatchedPathBytes || Tests(row, member)) return nullptr;
  if (watches_.size() < kMaxWatchedFields || watches_.contains(field)) {
    slot.watch = &watches_.try_emplace(field, field, options_, warnings_).first->second;
  }
  return slot.watch;
}

}  // namespace linkcast
