#include "decode/record_fields.h"

#include <algorithm>

#include "base/text.h"
#include "decode/times.h"

namespace linkcast {

absl::Status ReadId(const RecordNode& record, const RecordNode& value, std::string_view role,
                    std::string_view flag_value, std::string_view& id) {
  if (value.type == RecordNode::kString || value.type == RecordNode::kInteger) {
    id = value.text;
    return absl::OkStatus();
  }
  if (value.is_object()) {
    return InvalidArgument("the {0} is an object with {1}; give --{0}-field a path such as {2}.id",
                           role, MemberNames(value), Printable(value.name));
  }
  if (!value.is_null() || !value.name.empty()) {
    return InvalidArgument("the {} {} must be a string or an integer", role, Quoted(value.name));
  }
  return InvalidArgument(
      "no {} field{} among {}; name the two ends with --source-field and --target-field", role,
      flag_value.empty() ? "" : " " + Quoted(flag_value), MemberNames(record));
}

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
  if (!fits) {
    std::vector<std::string_view> names;
    names.reserve(members_.size());
    for (const RecordNode* member : members_) names.push_back(member->name);
    guessed_ = GuessRoles(names);
    guessed_names_.assign(names.begin(), names.end());
  }
  const auto pick = [&](std::string_view path, std::optional<size_t> guess) {
    if (path.empty()) return guess ? members_[*guess] : &kMissingNode;
    return &NamedField(record, in_envelope_ ? WithoutEnvelope(path) : path);
  };
  RecordFields fields{
      .source = pick(options_.source_field, guessed_.source),
      .target = pick(options_.target_field, guessed_.target),
      .time = options_.time_field == kNoField ? &kMissingNode
                                              : pick(options_.time_field, guessed_.time),
      .op = options_.op_field == kNoField ? &kMissingNode : pick(options_.op_field, guessed_.op)};
  // With one end named, the other keeps its usual name, or is the rest of the guessed pair.
  if (options_.target_field.empty() && !options_.source_field.empty()) {
    if (fields.target == fields.source) fields.target = pick({}, guessed_.source);
    if (fields.target == &kMissingNode) fields.target = &record["target"];
  } else if (options_.source_field.empty() && fields.source == fields.target) {
    fields.source = pick({}, guessed_.target);
  }
  return fields;
}

absl::Status FieldFinder::ReadPair(const RecordNode& record, const RecordFields& fields,
                                   Event& event) const {
  RETURN_IF_ERROR(ReadId(record, *fields.source, "source", options_.source_field, event.source));
  return ReadId(record, *fields.target, "target", options_.target_field, event.target);
}

absl::Status FieldFinder::ReadTime(const RecordNode& time, Event& event) const {
  if (time.is_null() || (time.is_scalar() && IsMissing(time.text))) return absl::OkStatus();
  const bool in_ms = time.name.ends_with("_ms") || time.name.ends_with("Ms");
  std::string_view format = options_.time_format;
  if (format.empty() && in_ms) format = "ms";
  const std::optional<int64_t> parsed = ParseTime(time.text, format);
  event.time_ms = parsed.value_or(event.time_ms);
  // A field that only its name suggested is not worth losing the edge for.
  if (parsed || (options_.time_field.empty() && time.name != "time_ms")) return absl::OkStatus();
  return BadTime(time.text, format);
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
