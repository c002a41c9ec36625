// Turns Kafka messages into events. One thread at a time may use a Decoder. The events depend on
// the message, its schema and the options alone, so a replay gives the same graph.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/input_options.h"
#include "decode/raw_message.h"
#include "event/event_batch.h"

namespace linkcast {

class Decoder {
 public:
  explicit Decoder(const InputOptions& options);
  ~Decoder();
  Decoder(Decoder&&) noexcept;
  Decoder& operator=(Decoder&&) noexcept;

  // Appends the message's events to `batch`, which counts what was rejected or ignored. Returns the
  // first reason for a rejection, safe to log; the message's other events are appended even then.
  // A truncate that the options reject gives FAILED_PRECONDITION.
  //
  // UNAVAILABLE is no rejection: the schema registry has not given the message's schema, and
  // `batch` is unchanged. Offer the message again later. The text says what is wrong, and is empty
  // if nothing is yet. A call waits for the registry for a tenth of a second for each schema.
  absl::Status Decode(const RawMessage& message, EventBatch& batch);
  // For a message that waits behind one that was UNAVAILABLE. See SchemaRegistry::Mention.
  void Preview(const RawMessage& message);

  // Decode() for a payload that is known to be in `syntax`, as the lines of a file are.
  absl::Status DecodeAs(Format syntax, const RawMessage& message, EventBatch& batch);
  // Decode() for a record of an Avro file.
  absl::Status DecodeAvro(const RecordNode& record, EventBatch& batch);

  // Once, if every message so far has failed: a sentence saying so, with the flags that would fit.
  // Ask after each failure, and keep a Decoder for each topic.
  std::optional<std::string> TakeHint();
  // Once, after the first addition in JSON or Avro: which fields were taken for what.
  std::optional<std::string> TakeDescription();
  // What is doubtful about the messages so far, each with the flag that settles it. Later messages
  // can settle a doubt too.
  std::vector<std::string> Warnings() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace linkcast
