#include "decode/json_decoder.h"

#include <algorithm>

#include "base/text.h"
#include "decode/times.h"

namespace linkcast {
namespace {

std::string MemberNames(const JsonNode& object) {
  std::string names;
  object.ForEach([&](const JsonNode& member) {
    if (names.size() < 200) names.append(names.empty() ? "" : ", ").append(Quoted(member.name, 40));
  });
  return names.empty() ? "no fields" : names;
}

absl::Status ReadId(const JsonNode& row, const JsonNode& value, std::string_view role,
                    std::string_view flag_value, std::string_view& id) {
  if (value.type == JsonNode::kString || value.type == JsonNode::kInteger) {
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
      flag_value.empty() ? "" : " " + Quoted(flag_value), MemberNames(row));
}

}  // namespace

bool LooksLikeJson(std::string_view text) {
  const size_t first = text.find_first_not_of(kJsonSpace);
  if (first == text.npos || (text[first] != '{' && text[first] != '[')) return false;
  // An id such as {3F2504E0-4F89-11D3} or [deleted] starts edge text.
  const size_t second = text.find_first_not_of(kJsonSpace, first + 1);
  if (second == text.npos) return true;
  if (text[first] == '[') {
    const size_t after_number = text.find_first_not_of("-0123456789 ", second);
    return std::string_view("{[]\"").find(text[second]) != text.npos ||
           (after_number != text.npos && text[after_number] == ',');
  }
  const size_t guid_end = text.find_first_not_of("0123456789abcdefABCDEF-", second);
  return guid_end == second || guid_end == text.npos || text[guid_end] != '}';
}

const JsonNode& WithoutSchema(const JsonNode& record) {
  const JsonNode& payload = record["payload"];
  const bool alone = payload.size + 1 == record.size;
  const bool wrapped = !payload.name.empty() && (alone || !record["schema"].name.empty());
  return wrapped ? payload : record;
}

absl::Status JsonDecoder::Decode(const RawMessage& message, EventBatch& batch) {
  absl::Status first_failure;
  const auto count = [&](const absl::Status& status) {
    if (!status.ok()) batch.CountRejected();
    first_failure.Update(status);
  };
  if (message.tombstone) {
    count(DecodeTombstone(message, batch));
  } else if (const absl::Status parsed = tree_.Parse(message.payload); !parsed.ok()) {
    count(InvalidArgument("{}: {}", Message(parsed), Quoted(message.payload)));
  } else if (tree_.root().type == JsonNode::kArray) {
    if (tree_.root().size == 1) batch.CountIgnored();
    // One Kafka key cannot be the key of several rows.
    const RawMessage keyless{.key_scope = message.key_scope};
    tree_.root().ForEach([&](const JsonNode& item) { count(DecodeRecord(item, keyless, batch)); });
  } else {
    count(DecodeRecord(tree_.root(), message, batch));
  }
  return first_failure;
}

absl::Status JsonDecoder::DecodeRecord(const JsonNode& wrapped, const RawMessage& message,
                                       EventBatch& batch) {
  const bool path_has_wrapper =
      options_.source_field.starts_with("payload.") &&
      (InRow(options_.source_field) == options_.source_field || wrapped["payload"]["op"].is_null());
  const JsonNode& record = path_has_wrapper ? wrapped : WithoutSchema(wrapped);
  if (record.is_null()) return DecodeTombstone(message, batch);
  if (!record.is_object())
    return InvalidArgument(R"(an event must be a JSON object, such as {{"source":1,"target":2}})");

  const Format found = Recognize(record, message);
  last_format_ = options_.format == Format::kAuto ? found : options_.format;
  absl::Status status = last_format_ == Format::kDebezium ? DecodeDebezium(record, message, batch)
                        : last_format_ == Format::kJetstream ? DecodeJetstream(record, batch)
                                                             : DecodeFlat(record, message, batch);
  if (status.ok() || found == last_format_) return status;
  return InvalidArgument("{} (this looks like --format {})", Message(status), Name(found));
}

Format JsonDecoder::Recognize(std::string_view text) {
  return IsOneDocument(text) ? Recognize(WithoutSchema(tree_.root()), {}) : Format::kJson;
}

Format JsonDecoder::Recognize(const JsonNode& record, const RawMessage& message) {
  if (record["did"].is_scalar() && record["kind"].is_scalar()) return Format::kJetstream;
  const bool has_op = record["op"].is_scalar();
  if (has_op) {
    const bool envelope = record["after"].is_object() || record["before"].is_object() ||
                          (record["op"].text.size() == 1 && !record["source"].is_scalar() &&
                           !ParseOp(record["op"].text));
    return envelope ? Format::kDebezium : Format::kJson;
  }
  if (record["__deleted"].is_scalar() || record["__op"].is_scalar()) return Format::kDebezium;

  // An unwrapped row has no mark but its Kafka key: some of its own columns, as an object.
  const JsonNode* key = ParseKey(message);
  if (key == nullptr || !key->is_object()) return Format::kJson;
  const Fields fields = FindFields(record);
  bool of_row = IsRowKey(*key, fields) && !ParseOp(fields.op->text);
  key->ForEach([&](const JsonNode& column) { of_row &= record[column.name].text == column.text; });
  return of_row ? Format::kDebezium : Format::kJson;
}

absl::Status JsonDecoder::DecodeFlat(const JsonNode& record, const RawMessage& message,
                                     EventBatch& batch) {
  if (record["__deleted"].text == "true") return InvalidArgument("the row is marked __deleted");
  const Fields fields = FindFields(record);
  Event event{.history = record["history"].text == "true"};
  if (!fields.op->is_null()) {
    const bool certain = guessed_.op_is_certain || !options_.op_field.empty();
    RETURN_IF_ERROR(ops_.Read(fields.op->text, certain, event.op));
  }
  RETURN_IF_ERROR(ReadTime(*fields.time, event));

  if (event.op == Op::kRemoveNode) {
    RETURN_IF_ERROR(ReadId(record, *fields.source, "source", options_.source_field, event.source));
    return batch.AddChecked(event);
  }
  if (!options_.key_field.empty()) {
    const JsonNode& key = Named(record, options_.key_field);
    if (!key.text.empty()) event.key = StartKey(message).append(key.text);
    const bool absent = key.is_null() && key.name.empty();
    if (absent && event.op == Op::kAdd && !options_.key_is_optional) return NoKeyField(record);
  }
  absl::Status pair = ReadPair(record, fields, event);
  if (!pair.ok() && (event.op == Op::kAdd || event.key.empty())) return pair;
  return batch.AddChecked(event);
}

absl::Status JsonDecoder::DecodeJetstream(const JsonNode& record, EventBatch& batch) {
  Event event{.source = record["did"].text};
  const std::string_view kind = record["kind"].text;
  if (event.source.empty() || kind.empty()) {
    return InvalidArgument(R"(a Jetstream event needs "did" and "kind")");
  }
  const JsonNode& commit = record["commit"];
  if (kind == "commit" && !commit["collection"].is_scalar()) {
    return InvalidArgument("a Jetstream commit needs commit.collection");
  }
  const bool follow = kind == "commit" && commit["collection"].text == "app.bsky.graph.follow";
  // A deactivated, suspended or taken-down account may come back with its follows.
  const bool deleted = kind == "account" && record["account"]["status"].text == "deleted" &&
                       record["account"]["active"].text != "true";
  if (!follow && !deleted) {
    batch.CountIgnored();
    return absl::OkStatus();
  }

  if (options_.time_field.empty()) {
    event.time_ms = ParseTime(record["time_us"].text, "us").value_or(kNoTime);
  } else if (options_.time_field != kNoField) {
    RETURN_IF_ERROR(ReadTime(record.At(options_.time_field), event));
  }
  if (deleted) {
    event.op = Op::kRemoveNode;
    return batch.AddChecked(event);
  }

  if (commit["rkey"].text.empty()) return InvalidArgument("a Jetstream follow needs commit.rkey");
  event.key = key_.assign(event.source).append("/").append(commit["rkey"].text);
  const std::string_view operation = commit["operation"].text;
  if (operation == "delete") {
    event.op = Op::kRemove;
  } else if (operation == "create" || operation == "update") {
    event.target = commit["record"]["subject"].text;
    if (event.target.empty()) {
      return InvalidArgument("a Jetstream follow needs commit.record.subject");
    }
  } else {
    return InvalidArgument("unknown Jetstream operation {}", Quoted(operation));
  }
  return batch.AddChecked(event);
}

// A field as the user named it. Like a column's name, it may differ in case and punctuation.
const JsonNode& JsonDecoder::Named(const JsonNode& row, std::string_view path) {
  const JsonNode* found = &row.At(path);
  if (!found->is_null() || !found->name.empty()) return *found;
  const std::string normal = NormalName(path);
  row.ForEach([&](const JsonNode& member) {
    if (NormalName(member.name) == normal) found = &member;
  });
  return *found;
}

std::string_view JsonDecoder::InRow(std::string_view path) {
  for (const std::string_view prefix : {"after.", "before.", "payload.after.", "payload.before."}) {
    if (path.starts_with(prefix)) return path.substr(prefix.size());
  }
  return path;
}

absl::Status JsonDecoder::NoKeyField(const JsonNode& row) const {
  return InvalidArgument("--key-field {} is none of {}", Quoted(options_.key_field),
                         MemberNames(row));
}

std::string& JsonDecoder::StartKey(const RawMessage& message) {
  return key_.assign(message.key_scope).append(message.key_scope.empty() ? "" : ":");
}

JsonDecoder::Fields JsonDecoder::FindFields(const JsonNode& row) {
  members_.clear();
  row.ForEach([&](const JsonNode& member) { members_.push_back(&member); });
  const auto guess_fits = [&] {
    return std::ranges::equal(members_, guessed_names_, {}, &JsonNode::name);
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
    for (const JsonNode* member : members_) names.push_back(member->name);
    guessed_ = GuessRoles(names);
    guessed_names_.assign(names.begin(), names.end());
  }
  const auto pick = [&](std::string_view path, std::optional<size_t> guess) {
    if (path.empty()) return guess ? members_[*guess] : &kMissingJson;
    return &Named(row, last_format_ == Format::kDebezium ? InRow(path) : path);
  };
  Fields fields{
      .source = pick(options_.source_field, guessed_.source),
      .target = pick(options_.target_field, guessed_.target),
      .time = options_.time_field == kNoField ? &kMissingJson
                                              : pick(options_.time_field, guessed_.time),
      .op = options_.op_field == kNoField ? &kMissingJson : pick(options_.op_field, guessed_.op)};
  // With one end named, the other keeps its usual name, or is the rest of the guessed pair.
  if (options_.target_field.empty() && !options_.source_field.empty()) {
    if (fields.target == fields.source) fields.target = pick({}, guessed_.source);
    if (fields.target == &kMissingJson) fields.target = &row["target"];
  } else if (options_.source_field.empty() && fields.source == fields.target) {
    fields.source = pick({}, guessed_.target);
  }
  return fields;
}

absl::Status JsonDecoder::ReadPair(const JsonNode& row, const Fields& fields, Event& event) const {
  RETURN_IF_ERROR(ReadId(row, *fields.source, "source", options_.source_field, event.source));
  return ReadId(row, *fields.target, "target", options_.target_field, event.target);
}

absl::Status JsonDecoder::ReadTime(const JsonNode& time, Event& event) const {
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

std::string JsonDecoder::Describe() const {
  if (last_format_ == Format::kJetstream) return "Jetstream events";
  std::string text = last_format_ == Format::kDebezium ? "Debezium change events" : "JSON events";
  const auto add = [&](std::string_view role, const std::string& path,
                       std::optional<size_t> guess) {
    if (path == kNoField || (path.empty() && !guess)) return;
    text += fmt::format("; {} {}", role, Quoted(path.empty() ? guessed_names_[*guess] : path));
  };
  add("source", options_.source_field, guessed_.source);
  add("target", options_.target_field, guessed_.target);
  add("time", options_.time_field, guessed_.time);
  if (last_format_ == Format::kJson) add("op", options_.op_field, guessed_.op);
  return text;
}

}  // namespace linkcast
