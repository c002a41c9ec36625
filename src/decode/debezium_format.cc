// Debezium's change events, as envelopes or as unwrapped rows. Every row becomes a keyed record,
// because under Postgres's default replica identity a delete says nothing true but the row's
// primary key.
#include <absl/strings/ascii.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "decode/column_types.h"
#include "decode/end_watch.h"
#include "decode/event_writer.h"
#include "decode/format_reader.h"
#include "decode/record_fields.h"
#include "decode/record_screen.h"
#include "decode/row_key.h"
#include "decode/times.h"
#include "decode/truncate_order.h"

namespace linkcast {
namespace {

// Stands for a large value that an update left unchanged and the database did not log.
constexpr std::string_view kUnavailable = "__debezium_unavailable_value";

bool IsDebeziumOp(std::string_view op) {
  return op.size() == 1 && std::string_view("crudtm").find(op[0]) != std::string_view::npos;
}

// The transform that unwraps a row can leave "op" among its columns.
bool IsEnvelope(const RecordNode& body, const RecordNode& op) {
  if (!op.is_scalar() || body["source"].is_scalar()) return false;
  return !body["after"].is_missing() || !body["before"].is_missing() || body["source"].is_object();
}

absl::Status NoRowKey(std::string_view event) {
  return InvalidArgument(
      "the {} has neither a key nor both ends of the old row; name the table's primary key with "
      "--key-field, or set its REPLICA IDENTITY to FULL",
      event);
}

// An end of 0 is a node only if something shows that the database logged the whole row.
bool HasLoggedPair(const RecordNode& row, const RecordFields& fields, const Event& event) {
  const int placeholders =
      (IsPlaceholder(event.source) ? 1 : 0) + (IsPlaceholder(event.target) ? 1 : 0);
  if (placeholders != 1) return placeholders == 0;
  const bool only_ends = row.size == 3;
  return only_ends || ParseTime(fields.time->text).value_or(0) > 0;
}

// Whether the id is as a positive Decimal of up to 9 bytes would be written.
bool FitsDecimalId(std::string_view id) {
  constexpr size_t kMaxLength = 12;
  return id.size() <= kMaxLength && MayBeDecimal(id) &&
         (absl::ascii_isupper(id[0]) || (id[0] >= 'a' && id[0] <= 'f'));
}

// Whether it is unlike a name, such as "Anna", too.
bool IsGarbled(std::string_view id) {
  return id.find_first_of("=+/") != id.npos ||
         (std::ranges::any_of(id.substr(1), absl::ascii_isupper) &&
          std::ranges::any_of(id, absl::ascii_islower));
}

// One change to a row. What the event lacks is kMissingNode.
struct RowChange {
  std::string_view op;  // Empty for an unwrapped row that does not say.
  const RecordNode* before;
  const RecordNode* after;
  int64_t time_ms;
  bool deletes_hold_rows;  // The topic's deletes are more than tombstones.
};

class DebeziumReader final : public TreeReader {
 public:
  explicit DebeziumReader(DecodeContext& context)
      : options_(context.options),
        warnings_(context.warnings),
        fields_(options_, /*in_envelope=*/true, warnings_),
        keys_(options_, fields_),
        screen_(options_, /*in_envelope=*/true, warnings_),
        writer_(options_) {}

  bool Claims(const InputRecord& record) override;
  absl::Status Read(const InputRecord& record, EventBatch& batch) override;
  std::string Summary(const InputRecord& record) const override {
    return fmt::format("Debezium change events{}{}", record.is_avro ? " in Avro" : "",
                       fields_.Summary());
  }

 private:
  bool IsKeyedRow(const InputRecord& record);
  absl::StatusOr<RowChange> Unpack(const RecordNode& body);
  int64_t TimeOf(const RecordNode& body) const;
  absl::Status ReadChange(const RowChange& change, const InputRecord& record, EventBatch& batch);
  absl::Status Upsert(const RowChange& change, const InputRecord& record, EventBatch& batch);
  absl::StatusOr<bool> IsEdge(const RecordNode& row, const RecordFields& fields);
  bool ReadOldRow(const RowChange& change, const InputRecord& record, Event& old);
  absl::Status Delete(const RowChange& change, const InputRecord& record, EventBatch& batch);
  absl::Status Truncate(const MessageKey& message, EventBatch& batch);
  absl::Status ReadTombstone(MessageKey& message, EventBatch& batch);
  void DoubtDecimals(const RecordFields& fields, const RecordNode& schema);

  const InputOptions& options_;
  WarningList& warnings_;
  FieldFinder fields_;
  RowKeyFinder keys_;
  RecordScreen screen_;
  EventWriter writer_;
  OpReader ops_;
  TruncateOrder truncates_;

  // MongoDB's rows come as JSON within a string.
  JsonParser before_json_;
  JsonParser after_json_;
  IdText id_text_;
  IdText old_id_text_;
  std::string old_key_;

  bool table_was_checked_ = false;
  bool may_be_decimals_ = true;
};

bool DebeziumReader::Claims(const InputRecord& record) {
  const RecordNode& body = record.body;
  if (const RecordNode& op = body["op"]; op.is_scalar()) {
    if (body["after"].is_object() || body["before"].is_object()) return true;
    if (op.text.size() == 1 && IsEnvelope(body, op)) return true;
    if (!IsDebeziumOp(op.text)) return false;
    if (!body["source"].is_scalar()) return true;
  }
  return body["__deleted"].is_scalar() || body["__op"].is_scalar() || IsKeyedRow(record);
}

// An unwrapped row has no mark but its Kafka key, which repeats some of its columns.
bool DebeziumReader::IsKeyedRow(const InputRecord& record) {
  if (record.key.text().empty()) return false;
  const RecordNode& body = record.body;
  const RecordNode* key = record.key.Tree();
  const bool has_columns = key != nullptr && key->is_object();
  if (has_columns) {
    bool repeats = true;
    key->ForEach(
        [&](const RecordNode& column) { repeats &= body[column.name].text == column.text; });
    if (!repeats) return false;
  } else {
    const std::string_view bare = key == nullptr ? record.key.text() : key->text;
    if (!options_.key_field.empty() || bare.empty() || keys_.KeyColumn(body).text != bare) {
      return false;
    }
  }
  const RecordFields fields = fields_.Find(body);
  if (has_columns && !NamesOneRow(*key, fields)) return false;
  if (fields.op->is_null()) return true;
  // An op makes it an event, but "type": "follow" may be a column like any other.
  Op op = Op::kAdd;
  if (!ops_.Read(fields.op->text, OpField::kOps, op).ok()) return true;
  return op == Op::kAdd && fields.op_field == OpField::kLabels &&
         !(has_columns && IsPairKey(*key, fields));
}

absl::Status DebeziumReader::Read(const InputRecord& record, EventBatch& batch) {
  const RecordNode& body = record.body;
  if (body.is_null()) return ReadTombstone(record.key, batch);
  ASSIGN_OR_RETURN(const RowChange change, Unpack(body));
  const bool heartbeat = body.size == 2 && body["ts_ms"].is_scalar();
  const std::optional<LogPosition> position =
      options_.on_truncate == TruncatePolicy::kClear && IsEnvelope(body, body["op"])
          ? LogPosition::Of(body)
          : std::nullopt;
  if (change.op == "m" || heartbeat || (position && truncates_.WasTruncatedAfter(*position))) {
    batch.CountIgnored();
    return absl::OkStatus();
  }
  const size_t first = batch.size();
  RETURN_IF_ERROR(ReadChange(change, record, batch));
  if (position && change.op == "t") {
    truncates_.NoteTruncate(*position, batch, warnings_);
  } else if (position) {
    truncates_.NoteChange(*position, batch.events().subspan(first));
  }
  return absl::OkStatus();
}

absl::Status DebeziumReader::ReadChange(const RowChange& change, const InputRecord& record,
                                        EventBatch& batch) {
  const RecordNode& body = record.body;
  if (change.op == "t") return Truncate(record.key, batch);
  if (change.op == "d") return Delete(change, record, batch);
  if (!change.after->is_object()) {
    return InvalidArgument(R"(the Debezium event has no "after" row{})",
                           body["updateDescription"].is_object()
                               ? "; set the connector's capture.mode to change_streams_update_full"
                               : "");
  }
  if (!std::exchange(table_was_checked_, true)) {
    DoubtBlocks(body["source"]["table"].text, options_, warnings_);
  }
  return Upsert(change, record, batch);
}

absl::StatusOr<RowChange> DebeziumReader::Unpack(const RecordNode& body) {
  const RecordNode& op = body["op"];
  RowChange change{.op = op.text, .time_ms = TimeOf(body), .deletes_hold_rows = true};
  if (IsEnvelope(body, op)) {
    const auto parsed = [](const RecordNode& row, JsonParser& json) {
      return row.type == RecordNode::kString && json.Parse(row.text).ok() ? &json.root() : &row;
    };
    change.before = parsed(body["before"], before_json_);
    change.after = parsed(body["after"], after_json_);
  } else {
    const RecordNode& deleted = body["__deleted"];
    if (body["__op"].is_scalar()) change.op = body["__op"].text;
    if (deleted.text == "true") change.op = "d";
    change.before = change.op == "d" ? &body : &body["before"];
    change.after = &body;
    change.deletes_hold_rows = deleted.is_scalar();
  }
  if (change.op.empty() || IsDebeziumOp(change.op)) return change;
  if (ParseOp(change.op)) return InvalidArgument("not a Debezium event");
  return InvalidArgument("unknown Debezium op {}; expected c, r, u, d or t", Quoted(change.op));
}

int64_t DebeziumReader::TimeOf(const RecordNode& body) const {
  if (options_.time_field == kNoField) return kNoTime;
  const RecordNode* time = &body["source"]["ts_ms"];
  for (const std::string_view name : {"ts_ms", "__source_ts_ms", "__ts_ms"}) {
    if (time->is_scalar()) break;
    time = &body[name];
  }
  return time->is_scalar() ? ParseTime(time->text, "ms").value_or(kNoTime) : kNoTime;
}

// Fills in what an update says of the row as it was. Returns whether that includes both ends.
bool DebeziumReader::ReadOldRow(const RowChange& change, const InputRecord& record, Event& old) {
  const RecordNode& row = *change.before;
  if (change.op != "u" || !row.is_object()) return false;
  const RecordFields fields = fields_.Find(row);
  const bool has_pair = fields_.ReadPair(row, fields, record.schema, old_id_text_, old).ok() &&
                        HasLoggedPair(row, fields, old);
  old.key = old_key_ = keys_.Find(row, fields, record.key, change.deletes_hold_rows);
  return has_pair;
}

// Whether the row passes --where, and the column that --op-field names calls it a link.
absl::StatusOr<bool> DebeziumReader::IsEdge(const RecordNode& row, const RecordFields& fields) {
  if (!screen_.Passes(row)) return false;
  if (options_.op_field.empty() || fields.op->is_null() || fields.op->name == "op") return true;
  Op op = Op::kAdd;
  RETURN_IF_ERROR(ops_.Read(fields.op->text, OpField::kOps, op));
  return op == Op::kAdd;
}

absl::Status DebeziumReader::Upsert(const RowChange& change, const InputRecord& record,
                                    EventBatch& batch) {
  const RecordNode& row = *change.after;
  const bool update = change.op == "u";
  Event old{.op = Op::kRemove, .time_ms = change.time_ms};
  const bool has_old_pair = ReadOldRow(change, record, old);

  const RecordFields fields = fields_.Find(row);
  Event event{.history = change.op == "r",
              .key = keys_.Find(row, fields, record.key, change.deletes_hold_rows),
              .time_ms = change.time_ms};
  if (event.key.empty()) {
    const bool promised = !options_.key_field.empty() && !options_.key_is_optional;
    if (promised && keys_.KeyColumn(row).is_missing()) return fields_.NoKeyField(row);
    if (update && old.key.empty() && !has_old_pair) return NoRowKey("update");
  }
  RETURN_IF_ERROR(fields_.ReadTime(*fields.time, event));
  if (absl::Status pair = fields_.ReadPair(row, fields, record.schema, id_text_, event);
      !pair.ok()) {
    // A foreign key that was set to NULL ends the row's edge.
    const auto is_null = [](const RecordNode* end) { return end->is_null() && !end->is_missing(); };
    const bool nulled = is_null(fields.source) || is_null(fields.target);
    if (!nulled || (!update && screen_.Passes(row))) return pair;
    if (old.key.empty()) old.key = event.key;
    return update ? writer_.Write(old, batch) : writer_.TakeBack(old, batch);
  }
  if (has_old_pair && event.source == kUnavailable) event.source = old.source;
  if (has_old_pair && event.target == kUnavailable) event.target = old.target;
  RETURN_IF_ERROR(CheckEvent(event));
  ASSIGN_OR_RETURN(const bool is_edge, IsEdge(row, fields));

  // Under one key the Ledger moves the record itself.
  const bool moved = event.key.empty() ? old.source != event.source || old.target != event.target
                                       : !old.key.empty() && old.key != event.key;
  if (moved && update) writer_.Write(old, batch).IgnoreError();
  if (!is_edge && change.op != "c") {
    if (change.time_ms != kNoTime) event.time_ms = change.time_ms;  // Not when the row was made.
    return writer_.TakeBack(event, batch);
  }
  const bool unavailable = event.source == kUnavailable || event.target == kUnavailable;
  if (!is_edge || unavailable) {
    if (is_edge) {
      warnings_.Raise("unavailable",
                      "an update lacks one end of its row, so the row's edge was left as it was; "
                      "set the table's REPLICA IDENTITY to FULL");
    }
    batch.CountIgnored();
    return absl::OkStatus();
  }
  if (may_be_decimals_ && !record.is_avro) DoubtDecimals(fields, record.schema);
  screen_.Watch(row, fields, event);
  return writer_.Write(event, batch);
}

// Without a schema, nothing says that "AeJA" is 123456. One id of another form clears the doubt.
void DebeziumReader::DoubtDecimals(const RecordFields& fields, const RecordNode& schema) {
  constexpr std::string_view kSubject = "decimals";
  const std::string_view source = fields.source->text;
  const std::string_view target = fields.target->text;
  may_be_decimals_ = !schema.is_object() && FitsDecimalId(source) && FitsDecimalId(target);
  if (!may_be_decimals_) return warnings_.Withdraw(kSubject);
  if (warnings_.Has(kSubject) || !(IsGarbled(source) || IsGarbled(target))) return;
  warnings_.Raise(
      kSubject, fmt::format("ids such as {} and {} look like NUMERIC (Decimal) columns in base64, "
                            "and were read as text; set decimal.handling.mode=string in the "
                            "connector, or schemas.enable=true in its converters",
                            Quoted(source), Quoted(target)));
}

absl::Status DebeziumReader::Delete(const RowChange& change, const InputRecord& record,
                                    EventBatch& batch) {
  const RecordNode& row = *change.before;
  const RecordFields fields = fields_.Find(row);
  Event event{.op = Op::kRemove,
              .key = keys_.Find(row, fields, record.key, change.deletes_hold_rows),
              .time_ms = change.time_ms};
  // Most deletes hold nulls for ends, and are spared the making of an error message.
  const bool has_pair = !fields.source->is_null() &&
                        fields_.ReadPair(row, fields, record.schema, id_text_, event).ok() &&
                        HasLoggedPair(row, fields, event);
  if (event.key.empty() && !has_pair) return NoRowKey("delete");
  if (!event.key.empty() && (IsPlaceholder(event.source) || IsPlaceholder(event.target))) {
    event.source = event.target = {};
  }
  return writer_.Write(event, batch);
}

absl::Status DebeziumReader::Truncate(const MessageKey& message, EventBatch& batch) {
  if (options_.on_truncate == TruncatePolicy::kReject) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "the table was truncated; pass --on-truncate clear to {} when that happens, or "
                 "--on-truncate ignore to keep {}",
                 options_.blocks ? "drop its blocks" : "empty the graph",
                 options_.blocks ? "them" : "it");
  }
  if (options_.on_truncate == TruncatePolicy::kIgnore) {
    batch.CountIgnored();
    return absl::OkStatus();
  }
  if (!options_.blocks) return batch.AddChecked({.op = Op::kClear});
  if (message.StartRecordKey(old_key_).empty()) {
    return InvalidArgument("only a --blocks-topic can be truncated, not a file of blocks");
  }
  return batch.AddChecked({.op = Op::kClearBlocks, .source = old_key_});
}

absl::Status DebeziumReader::ReadTombstone(MessageKey& message, EventBatch& batch) {
  const RecordNode* key = message.Tree();
  if (message.text().empty() || (key != nullptr && key->is_null())) {
    batch.CountIgnored();
    return absl::OkStatus();
  }
  Event event{.op = Op::kRemove, .history = true};
  if (key != nullptr && key->is_object()) {
    // A key made of both ends also removes an edge that came without a key.
    const RecordFields ends = fields_.Find(*key);
    if (ends.target->is_null() ||
        !fields_.ReadPair(*key, ends, message.schema(), id_text_, event).ok()) {
      event.source = event.target = {};
    }
  } else if (const size_t tab = message.text().find('\t'); tab != std::string_view::npos) {
    event.source = message.text().substr(0, tab);  // The PartitionKey() of a pair.
    event.target = message.text().substr(tab + 1);
    return writer_.Write(event, batch);
  }
  const RecordFields none{&kMissingNode, &kMissingNode, &kMissingNode, &kMissingNode, {}};
  event.key = keys_.Find(kMissingNode, none, message, /*deletes_hold_rows=*/false);
  return writer_.Write(event, batch);
}

}  // namespace

std::unique_ptr<TreeReader> MakeDebeziumReader(DecodeContext& context) {
  return std::make_unique<DebeziumReader>(context);
}

}  // namespace linkcast
