// Turns the messages of one topic into events, and keeps track of what is wrong with them. For one
// thread.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "decode/decoder.h"
#include "kafka/dead_letters.h"
#include "kafka/lanes.h"
#include "kafka/position.h"
#include "kafka/reject_watch.h"

namespace linkcast {

// Fails if the options would have every message of an Avro topic rejected.
absl::Status CheckTopicInput(const InputOptions& input);

class TopicReader {
 public:
  // See RawMessage for `key_scope`. `dead_letters` must outlive the reader.
  TopicReader(std::string topic, const InputOptions& input, std::string key_scope,
              DeadLetters& dead_letters);

  // Appends the messages' events to `batch`. One without a time gets its message's timestamp.
  // Returns how many it has read. The others wait for the schema registry: offer them again soon.
  [[nodiscard]] size_t Read(int32_t partition, std::span<const Fetched> messages,
                            EventBatch& batch);

  // How many of the first messages are known to add nothing to a graph.
  size_t CountWithoutAdditions(std::span<const Fetched> messages);
  // Whether the last of those two calls stopped at a message that waits for the schema registry.
  bool is_waiting() const { return !waiting_.ok(); }

  // For a message that was applied earlier. Its schema can show that the registry is the right one.
  void Recall(const Fetched& message) { decoder_.Preview(ToRaw(message)); }

  // Logs what the decoder has newly found out about the topic.
  void LogFindings();
  // Set once a truncate has been rejected, since the graph keeps the table's rows.
  const std::optional<Flaw>& flaw() const { return flaw_; }
  // What is wrong now.
  std::vector<std::string> Problems() const;

 private:
  RawMessage ToRaw(const Fetched& message) const;
  void Wait(absl::Status cause, std::span<const Fetched> messages);
  void Reject(const DeadLetter& letter, bool is_truncate);

  std::string topic_;
  std::string key_scope_;
  Decoder decoder_;
  DeadLetters& dead_letters_;
  RejectWatch rejects_;
  std::optional<Flaw> flaw_;
  absl::Status waiting_;
};

}  // namespace linkcast
