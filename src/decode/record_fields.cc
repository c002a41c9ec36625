#include "decode/record_fields.h"

#include <algorithm>

#include "base/text.h"
#include "decode/column_types.h"
#include "decode/float_ids.h"
#include "decode/times.h"
#include "decode/words.h"

namespace linkcast {
namespace {

// Why `value` is no id. `role` is "source" or "target", and `flag_value` what its flag says.
absl::Status BadId(const RecordNode& record, const RecordNode& value, std::string_view role,
                   std::string_view flag_value) {
  if (value.is_missing()) {
    return InvalidArgument(
        "no {} field{} among {}; name the two ends with --source-field and --target-field", role,
        flag_value.empty() ? "" : " " + Quoted(flag_value), MemberNames(record));
  }
  if (value.is_object()) {
    return InvalidArgument("the {0} is an object with {1}; give --{0}-field a path such as {2}.id",
                           role, MemberNames(value), Printable(value.name));
  }
  std::string_view detail;
  if (value.type == RecordNode::kArray) detail = ", not a list; write a record for each edge";
  if (value.type == RecordNode::kFraction)
    detail = ", not a float that has lost digits or has a fraction";
  return InvalidArgument("the {} {} must be a string or an integer{}", role, Quoted(value.name),
                         detail);
}

// False if `field` is no id. One that has to be rewritten goes into `scratch`.
bool ReadId(const RecordNode& field, const RecordNode& schema, std::string& scratch,
            std::string_view& id) {
  const RecordNode& value = WithoutTypeTag(field);
  if (value.is_object() || (value.type == RecordNode::kString && schema.is_object())) {
    if (std::optional<std::string> digits = ReadDecimal(value, schema)) {
      id = scratch = *std::move(digits);
      return true;
    }
  }
  if (value.type == RecordNode::kString || value.type == RecordNode::kInteger) {
    id = value.text;
    return true;
  }
  const std::optional<double> number = ParseNumber(value.text);
  if (!number || !IsExactInteger(*number)) return false;
  id = scratch = std::to_string(static_cast<int64_t>(*number));
  return true;
}

}  // namespace

const RecordNode& NamedField(const RecordNode& record, std::string_view path) {
  const RecordNode* found = &record.At(path);
  if (!found->is_missing()) return *found;
  const std::string normal = NormalName(path);
  record.ForEach([&](const RecordNode& member) {
    if (NormalName(member.name) == normal) found = &member;
  });
  return *found;
}

std::string_view WithoutEnvelope(std::string_view path) {
  for (const std::string_view prefix : {"after.", "before.", "payload.after.", "payload.before."}) {
    if (path.starts_with(prefix)) return path.substr(prefix.size());
  }
  return path;
}

absl::Status FieldFinder::NoKeyField(const RecordNode& record) const {
  return InvalidArgument("--key-field {} is none of {}", Quoted(options_.key_field),
                         MemberNames(record));
}

void FieldFinder::Guess() {
  std::vector<std::string_view> names;
  names.reserve(members_.size());
  for (const RecordNode* member : members_) names.push_back(member->name);
  guessed_ = GuessRoles(names, options_.blocks);
  guessed_names_.assign(names.begin(), names.end());
  // An envelope has a time of its own, which is better than a guess.
  for (size_t i = 0; i < names.size() && !guessed_.time && !in_envelope_; ++i) {
    if (i != guessed_.source && i != guessed_.target && SoundsLikeTime(names[i])) {
      guessed_.time = i;
      guessed_.time_is_loose = true;
    }
  }
}

RecordFields FieldFinder::Find(const RecordNode& record) {
  members_.clear();
  record.ForEach([&](const RecordNode& member) { members_.push_back(&member); });
  const auto guess_fits = [&] {
    return std::ranges::equal(members_, guessed_names_, {}, &RecordNode::name);
  };
  bool fits = guess_fits();
  if (!fits) {
    std::swap(guessed_names_, earlier_names_);
    std::swap(guessed_, earlier_);
    fits = guess_fits();
  }
  if (!fits) Guess();
  const auto pick = [&](std::string_view path, std::optional<size_t> guess) {
    if (path.empty()) return guess ? members_[*guess] : &kMissingNode;
    return &NamedField(record, in_envelope_ ? WithoutEnvelope(path) : path);
  };
  RecordFields fields{
      .source = pick(options_.source_field, guessed_.source),
      .target = pick(options_.target_field, guessed_.target),
      .time = options_.time_field == kNoField ? &kMissingNode
                                              : pick(options_.time_field, guessed_.time),
      .op = options_.op_field == kNoField ? &kMissingNode : pick(options_.op_field, guessed_.op),
      .op_field = options_.op_field.empty() ? guessed_.op_field : OpField::kOps};
  if (guessed_.time_is_loose && options_.time_field.empty() && options_.time_format.empty()) {
    const std::string_view text = WithoutTypeTag(*fields.time).text;
    if (!LooksLikeTime(text) && !ParseUnambiguousDate(text)) fields.time = &kMissingNode;
  }
  // With one end named, the other keeps its usual name, or is the rest of the guessed pair.
  if (options_.target_field.empty() && !options_.source_field.empty()) {
    if (fields.target == fields.source) fields.target = pick({}, guessed_.source);
    if (fields.target == &kMissingNode) fields.target = &record["target"];
  } else if (options_.source_field.empty() && fields.source == fields.target) {
    fields.source = pick({}, guessed_.target);
  }
  return fields;
}

absl::Status FieldFinder::ReadSource(const RecordNode& record, const RecordFields& fields,
                                     const RecordNode& schema, IdText& text, Event& event) const {
  if (ReadId(*fields.source, schema, text.source, event.source)) return absl::OkStatus();
  return BadId(record, *fields.source, "source", options_.source_field);
}

absl::Status FieldFinder::ReadPair(const RecordNode& record, const RecordFields& fields,
                                   const RecordNode& schema, IdText& text, Event& event) const {
  RETURN_IF_ERROR(ReadSource(record, fields, schema, text, event));
  if (ReadId(*fields.target, schema, text.target, event.target)) return absl::OkStatus();
  return BadId(record, *fields.target, "target", options_.target_field);
}

absl::Status FieldFinder::ReadTime(const RecordNode& field, Event& event) {
  const RecordNode& time = WithoutTypeTag(field);
  if (time.is_null() || (time.is_scalar() && IsMissing(time.text))) return absl::OkStatus();
  const bool in_ms = field.name.ends_with("_ms") || field.name.ends_with("Ms");
  std::string_view format = options_.time_format;
  if (format.empty() && in_ms) format = "ms";
  std::optional<int64_t> parsed = ParseTime(time.text, format);
  if (!parsed && format.empty()) parsed = ParseUnambiguousDate(time.text);
  event.time_ms = parsed.value_or(event.time_ms);
  if (parsed) return absl::OkStatus();
  if (!options_.time_field.empty() || field.name == "time_ms") return BadTime(time.text, format);

  // A field that only its name suggested is not worth losing the edge for.
  if (event.time_ms == kNoTime && !warnings_.Has("unread times")) {
    warnings_.Raise(
        "unread times",
        fmt::format("{} in {} is no known form of time, or could be day first or month first, so "
                    "such events have no time; pass --time-format, or --time-field with another "
                    "field or none",
                    time.is_scalar() ? Quoted(time.text) : "what is", Quoted(field.name)));
  }
  return absl::OkStatus();
}

std::string FieldFinder::Summary() const {
  std::string text;
  const auto add = [&](std::string_view role, const std::string& path,
                       std::optional<size_t> guess) {
    if (path == kNoField || (path.empty() && !guess)) return;
    text += fmt::format("; {} {}", role, Quoted(path.empty() ? guessed_names_[*guess] : path));
  };
  add("source", options_.source_field, guessed_.source);
  add("target", options_.target_field, guessed_.target);
  add("time", options_.time_field, guessed_.time);
  if (!in_envelope_) add("op", options_.op_field, guessed_.op);
  return text;
}

}  // namespace linkcast
