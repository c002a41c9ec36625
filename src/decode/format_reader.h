// What a format implements (decode/formats.h). A Decoder makes one reader of each kind, and uses
// them from one thread at a time.
#pragma once

#include <optional>
#include <string>

#include "base/status.h"
#include "decode/input_options.h"
#include "decode/message_key.h"
#include "decode/raw_message.h"
#include "decode/record_tree.h"
#include "decode/warning_list.h"
#include "event/event_batch.h"

namespace linkcast {

class RecordDecoder;

// What the readers of one Decoder share. It outlives them.
struct DecodeContext {
  const InputOptions options;
  RecordDecoder& records;  // Takes the record trees that a payload reader fills.
  WarningList warnings;
};

// Reads the bytes of a message.
class PayloadReader {
 public:
  virtual ~PayloadReader() = default;

  // Whether the payload looks like this format. It is asked of every message, so it must be quick.
  virtual bool Claims(const RawMessage& message) const = 0;
  // Appends the events and returns the first failure. Unless it counts its rejections in `batch`,
  // a failure is counted as one.
  virtual absl::Status Read(const RawMessage& message, EventBatch& batch) = 0;
  // For a payload that it claims under another --format: the one to suggest, if any would read it.
  virtual std::optional<Format> Suggest(const RawMessage& message) = 0;
  // Whether it fills record trees, so that it also serves the formats of records.
  virtual bool fills_records() const { return false; }
};

struct InputRecord {
  const RecordNode& body;    // An object, or null for a tombstone.
  const RecordNode& schema;  // Kafka Connect's, if the message has one.
  MessageKey& key;
  bool is_avro = false;  // So its values have their true types, and no Decimal is base64.
};

// Says what a structured record means.
class TreeReader {
 public:
  virtual ~TreeReader() = default;

  virtual bool Claims(const InputRecord& record) = 0;
  // Appends the record's events, or counts it as ignored. The caller counts a failure.
  virtual absl::Status Read(const InputRecord& record, EventBatch& batch) = 0;
  // What the record just read was taken for, such as `Debezium change events; source
  // "follower_id"`.
  virtual std::string Summary(const InputRecord& record) const = 0;
};

}  // namespace linkcast
