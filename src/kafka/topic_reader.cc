#include "kafka/topic_reader.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "base/text.h"

namespace linkcast {

absl::Status CheckTopicInput(const InputOptions& input) {
  if (input.registry != nullptr) return absl::OkStatus();
  if (input.format == Format::kAvro) {
    return InvalidArgument("a topic in --format avro needs --schema-registry URL");
  }
  if (!input.had_registry) return absl::OkStatus();
  return InvalidArgument(
      "the state was built with --schema-registry; give its URL again, or --schema-registry none "
      "if the topics hold no more Avro");
}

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

size_t TopicReader::Read(int32_t partition, std::span<const Fetched> messages, EventBatch& batch) {
  waiting_ = absl::OkStatus();
  for (size_t i = 0; i < messages.size(); ++i) {
    const Fetched& message = messages[i];
    const RawMessage raw = ToRaw(message);
    const size_t first = batch.size();
    const absl::Status decoded = decoder_.Decode(raw, batch);
    if (message.time_ms >= 0) batch.SetMissingTimes(first, message.time_ms);
    if (!decoded.ok()) [[unlikely]] {
      if (absl::IsUnavailable(decoded)) {
        Wait(decoded, messages.subspan(i));
        return i;
      }
      Reject({topic_, partition, message.offset, Message(decoded), raw},
             absl::IsFailedPrecondition(decoded));
    } else if (batch.size() > first && !batch.events().back().target.empty() && !raw.tombstone) {
      rejects_.Accepted();
    }
  }
  return messages.size();
}

size_t TopicReader::CountWithoutAdditions(std::span<const Fetched> messages) {
  waiting_ = absl::OkStatus();
  EventBatch trial;
  for (size_t i = 0; i < messages.size(); ++i) {
    trial.Clear();
    // Read() will meet a rejection again.
    const absl::Status decoded = decoder_.Decode(ToRaw(messages[i]), trial);
    if (absl::IsUnavailable(decoded)) Wait(decoded, messages.subspan(i));
    if (is_waiting() || std::ranges::any_of(trial.events(), AddsToGraph, &Event::op)) return i;
  }
  return messages.size();
}

void TopicReader::Wait(absl::Status cause, std::span<const Fetched> messages) {
  waiting_ = std::move(cause);
  for (const Fetched& message : messages) decoder_.Preview(ToRaw(message));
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
  if (!waiting_.message().empty()) {
    problems.push_back(fmt::format("Kafka topic {}: ingest is paused, waiting for {}",
                                   Quoted(topic_), Message(waiting_)));
  }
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
