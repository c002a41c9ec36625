// Events from JSON: flat records, Debezium change events and Bluesky's Jetstream.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/decoder.h"
#include "decode/field_names.h"
#include "decode/input_options.h"
#include "decode/json_tree.h"
#include "event/event.h"
#include "event/event_batch.h"

namespace linkcast {

// Whether the first thing in `text` opens an object or an array.
bool LooksLikeJson(std::string_view text);

class JsonDecoder {
 public:
  explicit JsonDecoder(InputOptions options) : options_(std::move(options)) {}

  // As Decoder::Decode, for a payload that is one record or an array of them, or for a tombstone.
  // Neither the payload nor the key has Schema Registry framing.
  absl::Status Decode(const RawMessage& message, EventBatch& batch);

  bool IsOneDocument(std::string_view text) { return tree_.Parse(text).ok(); }
  // The --format that fits this JSON best.
  Format Recognize(std::string_view text);

  // What the last record was taken for, such as `Debezium change events; source "follower_id"`.
  std::string Describe() const;

 private:
  // The parts of a record that the options, or else their names, point out. Null where missing.
  struct Fields {
    const JsonNode* source;
    const JsonNode* target;
    const JsonNode* time;
    const JsonNode* op;
  };

  absl::Status DecodeRecord(const JsonNode& record, const RawMessage& message, EventBatch& batch);
  Format Recognize(const JsonNode& record, const RawMessage& message);
  absl::Status DecodeFlat(const JsonNode& record, const RawMessage& message, EventBatch& batch);
  absl::Status DecodeJetstream(const JsonNode& record, EventBatch& batch);

  std::string& StartKey(const RawMessage& message);
  static const JsonNode& Named(const JsonNode& row, std::string_view path);
  // A flag's path within a Debezium row: without "after." and the like.
  static std::string_view InRow(std::string_view path);
  absl::Status NoKeyField(const JsonNode& row) const;
  Fields FindFields(const JsonNode& row);
  absl::Status ReadPair(const JsonNode& row, const Fields& fields, Event& event) const;
  absl::Status ReadTime(const JsonNode& time, Event& event) const;

  // In debezium.cc.
  absl::Status DecodeDebezium(const JsonNode& record, const RawMessage& message, EventBatch& batch);
  absl::Status DecodeTombstone(const RawMessage& message, EventBatch& batch);
  absl::Status Upsert(const JsonNode& row, const JsonNode& before, const RawMessage& message,
                      Event event, bool update, EventBatch& batch);
  absl::Status Delete(const JsonNode& row, const RawMessage& message, Event event,
                      EventBatch& batch);
  absl::Status Truncate(EventBatch& batch) const;
  static bool HasLoggedPair(const JsonNode& row, const Fields& fields, const Event& event);
  const JsonNode& KeyColumn(const JsonNode& row) const;
  const JsonNode* ParseKey(const RawMessage& message);
  static bool IsRowKey(const JsonNode& key, const Fields& fields);
  std::string_view RowKey(const JsonNode& row, const Fields& fields, const RawMessage& message);

  const InputOptions options_;
  JsonTree tree_;
  JsonTree key_tree_;
  std::string key_;
  OpReader ops_;
  Format last_format_ = Format::kJson;
  // The Debezium event is of a form in which a delete holds a row, and is no mere tombstone.
  bool deletes_hold_rows_ = false;

  // Records of one stream come in a shape or two, so the last two guesses nearly always serve.
  std::vector<std::string> guessed_names_;
  FieldRoles guessed_;
  std::vector<std::string> earlier_names_;
  FieldRoles earlier_;
  std::vector<const JsonNode*> members_;
};

// Takes off the {"schema": ..., "payload": ...} wrapper of Kafka Connect, if it is there.
const JsonNode& WithoutSchema(const JsonNode& record);

}  // namespace linkcast
