// Debezium's change events. Every row becomes a keyed record, because under Postgres's default
// replica identity a delete says nothing true but the row's primary key.
#include <algorithm>

#include "base/text.h"
#include "decode/format_reader.h"
#include "decode/record_fields.h"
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

absl::Status NoRecordKey(std::string_view event) {
  return InvalidArgument(
      "the {} has neither a key nor both ends of the old row; name the table's primary key with "
      "--key-field, or set its REPLICA IDENTITY to FULL",
      event);
}

// "a=1,b=2" for {"b":2,"a":1}.
void AppendKey(const RecordNode& key, std::string& out) {
  std::vector<const RecordNode*> columns;
  key.ForEach([&](const RecordNode& column) { columns.push_back(&column); });
  std::ranges::sort(columns, {}, &RecordNode::name);
  for (const RecordNode* column : columns) {
    out.append(column == columns.front() ? "" : ",").append(column->name).append("=");
    for (uint32_t i = 0; i < column->size; ++i) {
      if (i > 1) out += ',';
      AppendEscaped(column[i].text, out);
    }
  }
}

class DebeziumReader final : public TreeReader {
 public:
  explicit DebeziumReader(const DecodeContext& context)
      : options_(context.options), fields_(options_, /*in_envelope=*/true) {}

  bool Claims(const InputRecord& record) override;
  absl::Status Read(const InputRecord& record, EventBatch& batch) override {
    return record.body.is_null() ? DecodeTombstone(record.key, batch)
                                 : DecodeDebezium(record.body, record.key, batch);
  }
  std::string Summary() const override { return "Debezium change events" + fields_.Summary(); }

 private:
  absl::Status DecodeDebezium(const RecordNode& record, MessageKey& message, EventBatch& batch);
  absl::Status DecodeTombstone(MessageKey& message, EventBatch& batch);
  absl::Status Upsert(const RecordNode& row, const RecordNode& before, MessageKey& message,
                      Event event, bool update, EventBatch& batch);
  absl::Status Delete(const RecordNode& row, MessageKey& message, Event event, EventBatch& batch);
  absl::Status Truncate(EventBatch& batch) const;
  static bool HasLoggedPair(const RecordNode& row, const RecordFields& fields, const Event& event);
  const RecordNode& KeyColumn(const RecordNode& row) const;
  static bool IsRecordKey(const RecordNode& key, const RecordFields& fields);
  std::string_view RecordKey(const RecordNode& row, const RecordFields& fields,
                             MessageKey& message);

  const InputOptions& options_;
  FieldFinder fields_;
  std::string key_;
  // The event is of a form in which a delete holds a row, and is no mere tombstone.
  bool deletes_hold_rows_ = false;
};

bool DebeziumReader::Claims(const InputRecord& record) {
  const RecordNode& body = record.body;
  if (const RecordNode& op = body["op"]; op.is_scalar()) {
    return body["after"].is_object() || body["before"].is_object() ||
           (op.text.size() == 1 && !body["source"].is_scalar() && !ParseOp(op.text));
  }
  if (body["__deleted"].is_scalar() || body["__op"].is_scalar()) return true;

  // An unwrapped row has no mark but its Kafka key: some of its own columns, as an object.
  const RecordNode* key = record.key.Tree();
  if (key == nullptr || !key->is_object()) return false;
  const RecordFields fields = fields_.Find(body);
  bool of_row = IsRecordKey(*key, fields) && !ParseOp(fields.op->text);
  key->ForEach([&](const RecordNode& column) { of_row &= body[column.name].text == column.text; });
  return of_row;
}

absl::Status DebeziumReader::DecodeDebezium(const RecordNode& record, MessageKey& message,
                                            EventBatch& batch) {
  const bool envelope = record["op"].is_scalar() && !record["source"].is_scalar();
  const RecordNode& after = envelope ? record["after"] : record;
  const RecordNode& before = record["before"];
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

absl::Status DebeziumReader::Upsert(const RecordNode& row, const RecordNode& before,
                                    MessageKey& message, Event event, bool update,
                                    EventBatch& batch) {
  Event old{.op = Op::kRemove, .time_ms = event.time_ms};
  std::string old_key;
  bool has_old_pair = false;
  if (update && before.is_object()) {
    const RecordFields old_fields = fields_.Find(before);
    has_old_pair =
        fields_.ReadPair(before, old_fields, old).ok() && HasLoggedPair(before, old_fields, old);
    old.key = old_key = RecordKey(before, old_fields, message);
  }

  const RecordFields fields = fields_.Find(row);
  event.key = RecordKey(row, fields, message);
  if (event.key.empty()) {
    const bool promised = !options_.key_field.empty() && !options_.key_is_optional;
    if (promised && KeyColumn(row).name.empty()) return fields_.NoKeyField(row);
    if (update && old.key.empty() && !has_old_pair) return NoRecordKey("update");
  }
  RETURN_IF_ERROR(fields_.ReadTime(*fields.time, event));
  absl::Status pair = fields_.ReadPair(row, fields, event);
  const auto set_to_null = [](const RecordNode* end) {
    return end->is_null() && !end->name.empty();
  };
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

absl::Status DebeziumReader::Delete(const RecordNode& row, MessageKey& message, Event event,
                                    EventBatch& batch) {
  const RecordFields fields = fields_.Find(row);
  event.op = Op::kRemove;
  event.key = RecordKey(row, fields, message);
  const bool has_pair =
      fields_.ReadPair(row, fields, event).ok() && HasLoggedPair(row, fields, event);
  if (event.key.empty() && !has_pair) return NoRecordKey("delete");
  if (!event.key.empty() && (IsPlaceholder(event.source) || IsPlaceholder(event.target))) {
    event.source = event.target = {};
  }
  return batch.AddChecked(event);
}

absl::Status DebeziumReader::Truncate(EventBatch& batch) const {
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

absl::Status DebeziumReader::DecodeTombstone(MessageKey& message, EventBatch& batch) {
  const RecordNode* key = message.Tree();
  if (message.text().empty() || (key != nullptr && key->is_null())) {
    batch.CountIgnored();
    return absl::OkStatus();
  }
  Event event{.op = Op::kRemove, .history = true};
  if (key != nullptr && key->is_object()) {
    // A key made of both ends also removes an edge that came without a key.
    if (!fields_.ReadPair(*key, fields_.Find(*key), event).ok()) event.source = event.target = {};
  } else if (const size_t tab = message.text().find('\t'); tab != std::string_view::npos) {
    event.source = message.text().substr(0, tab);  // The PartitionKey() of a pair.
    event.target = message.text().substr(tab + 1);
    return batch.AddChecked(event);
  }
  event.key = RecordKey(kMissingNode, fields_.Find(kMissingNode), message);
  return batch.AddChecked(event);
}

// An end of 0 is a node only if something shows that the database logged the whole row.
bool DebeziumReader::HasLoggedPair(const RecordNode& row, const RecordFields& fields,
                                   const Event& event) {
  const int placeholders =
      (IsPlaceholder(event.source) ? 1 : 0) + (IsPlaceholder(event.target) ? 1 : 0);
  if (placeholders != 1) return placeholders == 0;
  const bool only_ends = row.size == 3;
  return only_ends || ParseTime(fields.time->text).value_or(0) > 0;
}

// Of a row or of a Kafka key.
const RecordNode& DebeziumReader::KeyColumn(const RecordNode& row) const {
  if (!options_.key_field.empty()) return NamedField(row, WithoutEnvelope(options_.key_field));
  for (const std::string_view name : {"id", "ID"}) {
    if (const RecordNode& column = row[name]; !column.name.empty()) return column;
  }
  return row["Id"];
}

// Debezium's message.key.columns can key a topic by one end, which many rows share.
bool DebeziumReader::IsRecordKey(const RecordNode& key, const RecordFields& fields) {
  const auto is_only = [&](const RecordNode* end) {
    return key.size == 2 && !end->name.empty() && key[end->name].is_scalar();
  };
  return key.size > 1 && !is_only(fields.source) && !is_only(fields.target);
}

// The column named by --key-field, else the columns of the Kafka key, else "id", else a Kafka key
// that is a bare value. Empty if there is none. {"id":9} gives "9", as a bare 9 does.
std::string_view DebeziumReader::RecordKey(const RecordNode& row, const RecordFields& fields,
                                           MessageKey& message) {
  const bool named = !options_.key_field.empty();
  const RecordNode& column = KeyColumn(row);
  const bool has_column =
      column.is_scalar() && &column != fields.source && &column != fields.target;
  const RecordNode* key = named && has_column ? nullptr : message.Tree();

  const size_t prefix = message.StartRecordKey(key_).size();
  const auto in_key = [&](const RecordNode* end) {
    return !end->name.empty() && !(*key)[end->name].name.empty();
  };
  if (key != nullptr && key->size == 3 && in_key(fields.source) && in_key(fields.target) &&
      deletes_hold_rows_ && !column.name.empty() && KeyColumn(*key).name.empty()) {
    // Two rows may share a Kafka key made of both ends. A delete that lacks the id goes by pair.
    if (!IsPlaceholder(column.text)) key_ += column.text;
  } else if (key != nullptr && key->is_object() && IsRecordKey(*key, fields)) {
    const RecordNode& part = KeyColumn(*key);
    const RecordFields of_key = named && key->size > 2 ? fields_.Find(*key) : fields;
    const bool is_end = &part == of_key.source || &part == of_key.target;
    if (part.is_scalar() && (key->size == 2 || (named && !is_end))) {
      key_ += part.text;
    } else {
      AppendKey(*key, key_);
    }
  } else if (has_column) {
    key_ += column.text;
  } else {
    const std::string_view bare = key == nullptr ? message.text() : key->text;
    // Beside a row, a bare key that equals one end is there for partitioning.
    if (bare != fields.source->text && bare != fields.target->text) key_ += bare;
  }
  return key_.size() == prefix ? std::string_view() : key_;
}

}  // namespace

std::unique_ptr<TreeReader> MakeDebeziumReader(DecodeContext& context) {
  return std::make_unique<DebeziumReader>(context);
}

}  // namespace linkcast
