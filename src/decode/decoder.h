// Turns Kafka messages into events. One thread at a time may use a Decoder. The events depend on
// the message and the options alone, so a replay gives the same graph.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/status.h"
#include "decode/input_options.h"
#include "event/event_batch.h"

namespace linkcast {

struct RawMessage {
  std::string_view payload;
  std::string_view key;
  bool tombstone = false;  // The payload is null, which is not the same as empty.
  // Keeps apart the row keys of different tables. It must be the same for all messages of a topic
  // for the life of the state. Files have the empty scope.
  std::string_view key_scope;
};

class Decoder {
 public:
  explicit Decoder(const InputOptions& options);
  ~Decoder();
  Decoder(Decoder&&) noexcept;
  Decoder& operator=(Decoder&&) noexcept;

  // Appends the message's events to `batch`, which counts what was rejected or ignored. Returns the
  // first reason for a rejection, safe to log; the message's other events are appended even then.
  // A truncate that the options reject gives FAILED_PRECONDITION.
  absl::Status Decode(const RawMessage& message, EventBatch& batch);

  // Once, if every message so far has failed: a sentence saying so, with the flags that would fit.
  // Ask after each failure, and keep a Decoder for each topic.
  std::optional<std::string> TakeHint();
  // Once, after the first addition in JSON: which fields were taken for what.
  std::optional<std::string> TakeDescription();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace linkcast
