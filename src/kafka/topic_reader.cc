#include "kafka/topic_reader.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "base/text.h"

namespace linkcast {

TopicReader::TopicReader(std::string topic, const InputOptions& input, std::string key_scope,
                         DeadLetters& dead_letters)
    : topic_(std::move(topic)),
      key_scope_(std::move(key_scope)),
      decoder_(input),
      dead_letters_(dead_letters) {}

RawMessage TopicReader::ToRaw(const Fetched& message) const {
  return {.payload = message.payload,
          .key = message.key,
          .tombstone = message.tombstone,
          .key_scope = key_scope_};
}

void TopicReader::Read(int32_t partition, std::span<const Fetched> messages, EventBatch& batch) {
  for (const Fetched& message : messages) {
    const RawMessage raw = ToRaw(message);
    const size_t first = batch.size();
    const absl::Status decoded = decoder_.Decode(raw, batch);
    if (message.time_ms >= 0) batch.SetMissingTimes(first, message.time_ms);
    if (!decoded.ok()) [[unlikely]] {
      Reject({topic_, partition, message.offset, Message(decoded), raw},
             absl::IsFailedPrecondition(decoded));
    } else if (batch.size() > first && !batch.events().back().target.empty() && !raw.tombstone) {
      rejects_.Accepted();
    }
  }
}

size_t TopicReader::CountWithoutAdditions(std::span<const Fetched> messages) {
  EventBatch trial;
  const auto adds = [&](const Fetched& message) {
    trial.Clear();
    decoder_.Decode(ToRaw(message), trial).IgnoreError();  // Read() will meet it again.
    return std::ranges::any_of(trial.events(), AddsToGraph, &Event::op);
  };
  return std::ranges::find_if(messages, adds) - messages.begin();
}

void TopicReader::Reject(const DeadLetter& letter, bool is_truncate) {
  dead_letters_.Add(letter);
  if (const std::optional<std::string> hint = decoder_.TakeHint()) {
    spdlog::warn("Kafka topic {}: {}", Quoted(topic_), *hint);
  }
  if (!is_truncate) {
    rejects_.Rejected(letter.reason);
  } else if (!flaw_) {
    flaw_ = {Flaw::kRejectedTruncate, topic_,
             fmt::format("Kafka topic {}: its table was truncated at offset {} of partition {}, "
                         "and the graph keeps the old rows. To drop them, rebuild with "
                         "--on-truncate clear and an empty --state folder; to keep them, restart "
                         "with --on-truncate ignore",
                         Quoted(topic_), letter.offset, letter.partition)};
  }
}

void TopicReader::LogFindings() {
  if (const std::optional<std::string> fields = decoder_.TakeDescription()) {
    spdlog::info("Kafka topic {}: {}", Quoted(topic_), *fields);
  }
}

std::vector<std::string> TopicReader::Problems() const {
  std::vector<std::string> problems;
  for (const std::string& warning : decoder_.Warnings()) {
    problems.push_back(fmt::format("Kafka topic {}: {}", Quoted(topic_), warning));
  }
  if (rejects_.is_alarmed()) {
    problems.push_back(fmt::format(
        "Kafka topic {}: its latest messages were nearly all rejected: {}. The log has examples",
        Quoted(topic_), rejects_.Reason()));
  }
  return problems;
}

}  // namespace linkcast
