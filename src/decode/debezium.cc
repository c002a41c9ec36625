// JsonDecoder's Debezium half. Every row becomes a keyed record, because under Postgres's default
// replica identity a delete says nothing true but the row's primary key.
#include <algorithm>

#include "base/text.h"
#include "decode/json_decoder.h"
#include "decode/times.h"

namespace linkcast {
namespace {

// What a delete holds in place of a column that the database did not log.
bool IsPlaceholder(std::string_view id) {
  return id.empty() || id == "0" || id == "00000000-0000-0000-0000-000000000000";
}

void AppendEscaped(std::string_view text, std::string& out) {
  for (const char c : text) {
    if (c == ',' || c == '\\') out += '\\';
    out += c;
  }
}

absl::Status NoRowKey(std::string_view event) {
  return InvalidArgument(
      "the {} has neither a key nor both ends of the old row; name the table's primary key with "
      "--key-field, or set its REPLICA IDENTITY to FULL",
      event);
}

// "a=1,b=2" for {"b":2,"a":1}.
void AppendKey(const JsonNode& key, std::string& out) {
  std::vector<const JsonNode*> columns;
  key.ForEach([&](const JsonNode& column) { columns.push_back(&column); });
  std::ranges::sort(columns, {}, &JsonNode::name);
  for (const JsonNode* column : columns) {
    out.append(column == columns.front() ? "" : ",").append(column->name).append("=");
    for (uint32_t i = 0; i < column->size; ++i) {
      if (i > 1) out += ',';
      AppendEscaped(column[i].text, out);
    }
  }
}

}  // namespace

absl::Status JsonDecoder::DecodeDebezium(const JsonNode& record, const RawMessage& message,
                                         EventBatch& batch) {
  const bool envelope = record["op"].is_scalar() && !record["source"].is_scalar();
  const JsonNode& after = envelope ? record["after"] : record;
  const JsonNode& before = record["before"];
  std::string_view op = record[envelope ? "op" : "__op"].text;
  if (record["__deleted"].text == "true") op = "d";
  if (!envelope && op.empty() && ParseOp(record["op"].text)) {
    return InvalidArgument("not a Debezium event");
  }

  deletes_hold_rows_ = envelope || record["__deleted"].is_scalar();

  Event event{.history = op == "r"};
  if (options_.time_field != kNoField) {
    for (const std::string_view path : {"source.ts_ms", "ts_ms", "__source_ts_ms", "__ts_ms"}) {
      if (event.time_ms != kNoTime) break;
      event.time_ms = ParseTime(record.At(path).text, "ms").value_or(kNoTime);
    }
  }

  const bool heartbeat = record.size == 2 && record["ts_ms"].is_scalar();
  if (op == "m" || heartbeat) {
    batch.CountIgnored();
    return absl::OkStatus();
  }
  if (op == "t") return Truncate(batch);
  if (op == "d") return Delete(envelope ? before : record, message, event, batch);
  if (!op.empty() && op != "c" && op != "r" && op != "u") {
    return InvalidArgument("unknown Debezium op {}; expected c, r, u, d or t", Quoted(op));
  }
  if (!after.is_object()) return InvalidArgument(R"(the Debezium event has no "after" row)");
  return Upsert(after, before, message, event, op == "u", batch);
}

absl::Status JsonDecoder::Upsert(const JsonNode& row, const JsonNode& before,
                                 const RawMessage& message, Event event, bool update,
                                 EventBatch& batch) {
  Event old{.op = Op::kRemove, .time_ms = event.time_ms};
  std::string old_key;
  bool has_old_pair = false;
  if (update && before.is_object()) {
    const Fields old_fields = FindFields(before);
    has_old_pair = ReadPair(before, old_fields, old).ok() && HasLoggedPair(before, old_fields, old);
    old.key = old_key = RowKey(before, old_fields, message);
  }

  const Fields fields = FindFields(row);
  event.key = RowKey(row, fields, message);
  if (event.key.empty()) {
    const bool promised = !options_.key_field.empty() && !options_.key_is_optional;
    if (promised && KeyColumn(row).name.empty()) return NoKeyField(row);
    if (update && old.key.empty() && !has_old_pair) return NoRowKey("update");
  }
  RETURN_IF_ERROR(ReadTime(*fields.time, event));
  absl::Status pair = ReadPair(row, fields, event);
  const auto set_to_null = [](const JsonNode* end) { return end->is_null() && !end->name.empty(); };
  if (!pair.ok()) {
    // A foreign key that was set to NULL ends the row's edge.
    if (!update || !(set_to_null(fields.source) || set_to_null(fields.target))) return pair;
    if (old.key.empty()) old.key = event.key;
    return batch.AddChecked(old);
  }

  RETURN_IF_ERROR(CheckEvent(event));
  // Under one key the Ledger moves the record itself.
  const bool moved = event.key.empty() ? old.source != event.source || old.target != event.target
                                       : !old.key.empty() && old.key != event.key;
  if (moved) batch.AddChecked(old).IgnoreError();
  batch.Add(event);
  return absl::OkStatus();
}

absl::Status JsonDecoder::Delete(const JsonNode& row, const RawMessage& message, Event event,
                                 EventBatch& batch) {
  const Fields fields = FindFields(row);
  event.op = Op::kRemove;
  event.key = RowKey(row, fields, message);
  const bool has_pair = ReadPair(row, fields, event).ok() && HasLoggedPair(row, fields, event);
  if (event.key.empty() && !has_pair) return NoRowKey("delete");
  if (!event.key.empty() && (IsPlaceholder(event.source) || IsPlaceholder(event.target))) {
    event.source = event.target = {};
  }
  return batch.AddChecked(event);
}

absl::Status JsonDecoder::Truncate(EventBatch& batch) const {
  if (options_.on_truncate == TruncatePolicy::kReject) {
    return absl::FailedPreconditionError(
        "the table was truncated; pass --on-truncate clear to empty the graph when that happens, "
        "or --on-truncate ignore to keep it");
  }
  if (options_.on_truncate == TruncatePolicy::kClear) {
    batch.Add({.op = Op::kClear});
  } else {
    batch.CountIgnored();
  }
  return absl::OkStatus();
}

absl::Status JsonDecoder::DecodeTombstone(const RawMessage& message, EventBatch& batch) {
  const JsonNode* key = ParseKey(message);
  if (message.key.empty() || (key != nullptr && key->is_null())) {
    batch.CountIgnored();
    return absl::OkStatus();
  }
  Event event{.op = Op::kRemove, .history = true};
  if (key != nullptr && key->is_object()) {
    // A key made of both ends also removes an edge that came without a key.
    if (!ReadPair(*key, FindFields(*key), event).ok()) event.source = event.target = {};
  } else if (const size_t tab = message.key.find('\t'); tab != std::string_view::npos) {
    event.source = message.key.substr(0, tab);  // The PartitionKey() of a pair.
    event.target = message.key.substr(tab + 1);
    return batch.AddChecked(event);
  }
  event.key = RowKey(kMissingJson, FindFields(kMissingJson), message);
  return batch.AddChecked(event);
}

// An end of 0 is a node only if something shows that the database logged the whole row.
bool JsonDecoder::HasLoggedPair(const JsonNode& row, const Fields& fields, const Event& event) {
  const int placeholders =
      (IsPlaceholder(event.source) ? 1 : 0) + (IsPlaceholder(event.target) ? 1 : 0);
  if (placeholders != 1) return placeholders == 0;
  const bool only_ends = row.size == 3;
  return only_ends || ParseTime(fields.time->text).value_or(0) > 0;
}

// Of a row or of a Kafka key.
const JsonNode& JsonDecoder::KeyColumn(const JsonNode& row) const {
  if (!options_.key_field.empty()) return Named(row, InRow(options_.key_field));
  for (const std::string_view name : {"id", "ID"}) {
    if (const JsonNode& column = row[name]; !column.name.empty()) return column;
  }
  return row["Id"];
}

// The Kafka key if it is JSON, else null.
const JsonNode* JsonDecoder::ParseKey(const RawMessage& message) {
  const bool may_be = LooksLikeJson(message.key) || message.key.starts_with('"');
  if (!may_be || !key_tree_.Parse(message.key).ok()) return nullptr;
  return &WithoutSchema(key_tree_.root());
}

// Debezium's message.key.columns can key a topic by one end, which many rows share.
bool JsonDecoder::IsRowKey(const JsonNode& key, const Fields& fields) {
  const auto is_only = [&](const JsonNode* end) {
    return key.size == 2 && !end->name.empty() && key[end->name].is_scalar();
  };
  return key.size > 1 && !is_only(fields.source) && !is_only(fields.target);
}

// The column named by --key-field, else the columns of the Kafka key, else "id", else a Kafka key
// that is a bare value. Empty if there is none. {"id":9} gives "9", as a bare 9 does.
std::string_view JsonDecoder::RowKey(const JsonNode& row, const Fields& fields,
                                     const RawMessage& message) {
  const bool named = !options_.key_field.empty();
  const JsonNode& column = KeyColumn(row);
  const bool has_column =
      column.is_scalar() && &column != fields.source && &column != fields.target;
  const JsonNode* key = named && has_column ? nullptr : ParseKey(message);

  const size_t prefix = StartKey(message).size();
  const auto in_key = [&](const JsonNode* end) {
    return !end->name.empty() && !(*key)[end->name].name.empty();
  };
  if (key != nullptr && key->size == 3 && in_key(fields.source) && in_key(fields.target) &&
      deletes_hold_rows_ && !column.name.empty() && KeyColumn(*key).name.empty()) {
    // Two rows may share a Kafka key made of both ends. A delete that lacks the id goes by pair.
    if (!IsPlaceholder(column.text)) key_ += column.text;
  } else if (key != nullptr && key->is_object() && IsRowKey(*key, fields)) {
    const JsonNode& part = KeyColumn(*key);
    const Fields of_key = named && key->size > 2 ? FindFields(*key) : fields;
    const bool is_end = &part == of_key.source || &part == of_key.target;
    if (part.is_scalar() && (key->size == 2 || (named && !is_end))) {
      key_ += part.text;
    } else {
      AppendKey(*key, key_);
    }
  } else if (has_column) {
    key_ += column.text;
  } else {
    const std::string_view bare = key == nullptr ? message.key : key->text;
    // Beside a row, a bare key that equals one end is there for partitioning.
    if (bare != fields.source->text && bare != fields.target->text) key_ += bare;
  }
  return key_.size() == prefix ? std::string_view() : key_;
}

}  // namespace linkcast
