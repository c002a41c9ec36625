#include "kafka/producer.h"

#include <chrono>
#include <thread>
#include <utility>

#include "base/text.h"
#include "event/partitioning.h"
#include "event/protobuf_codec.h"
#include "kafka/topic_writer.h"

namespace linkcast {
namespace {

constexpr std::chrono::seconds kConnectWait{10};
constexpr std::chrono::milliseconds kConnectPause{100};
constexpr size_t kMaxRecentPairs = size_t{1} << 16;

// A broker that creates topics on demand calls the topic unknown at first.
absl::StatusOr<uint32_t> AwaitPartitions(TopicWriter& writer) {
  const auto deadline = std::chrono::steady_clock::now() + kConnectWait;
  while (true) {
    absl::StatusOr<uint32_t> count = writer.CountPartitions();
    if (count.ok() || std::chrono::steady_clock::now() >= deadline) return count;
    std::this_thread::sleep_for(kConnectPause);
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<KafkaProducer>> KafkaProducer::Open(
    const std::string& brokers, const std::string& topic, const KafkaProperties& properties,
    EdgeMode mode) {
  ASSIGN_OR_RETURN(auto writer, TopicWriter::Open(brokers, topic, properties));
  const absl::StatusOr<uint32_t> count = AwaitPartitions(*writer);
  if (absl::IsNotFound(count.status())) {
    return Error(absl::StatusCode::kNotFound, "the topic {} does not exist at {}; create it first",
                 Quoted(topic), Printable(brokers));
  }
  if (!count.ok()) {
    return Error(absl::StatusCode::kUnavailable,
                 "cannot reach the topic {} at {}: {}; check --brokers, --topic and --kafka",
                 Quoted(topic), Printable(brokers), Message(count.status()));
  }
  return std::unique_ptr<KafkaProducer>(new KafkaProducer(std::move(writer), topic, *count, mode));
}

KafkaProducer::KafkaProducer(std::unique_ptr<TopicWriter> writer, std::string topic,
                             uint32_t partition_count, EdgeMode mode)
    : writer_(std::move(writer)),
      topic_(std::move(topic)),
      partition_count_(partition_count),
      mode_(mode) {}

KafkaProducer::~KafkaProducer() = default;

absl::Status KafkaProducer::Send(std::span<const Event> events) {
  for (const Event& event : events) RETURN_IF_ERROR(Explained(SendOne(event)));
  return Explained(writer_->Poll());
}

absl::Status KafkaProducer::Flush() { return Explained(writer_->Flush()); }

absl::Status KafkaProducer::SendOne(const Event& event) {
  if (HasScope(event.op)) return Broadcast(event);
  RETURN_IF_ERROR(AwaitEarlierEventsOfPair(event));
  const std::string_view key = PartitionKey(event, mode_, key_scratch_);
  return Produce(event, key, PartitionOf(key, partition_count_));
}

absl::Status KafkaProducer::Produce(const Event& event, std::string_view key, uint32_t partition) {
  value_.clear();
  EncodeEvents({&event, 1}, value_);
  return writer_->Send(partition, key, value_);
}

absl::Status KafkaProducer::Broadcast(Event event) {
  for (uint32_t partition = 0; partition < partition_count_; ++partition) {
    const std::string scope = PartitionScope{partition, partition_count_}.ToString();
    event.key = partition_count_ > 1 ? std::string_view(scope) : "";
    // A compacted topic needs a key, and this one is no pair's.
    RETURN_IF_ERROR(Produce(event, std::string(event.source) + '\t', partition));
  }
  return absl::OkStatus();
}

// An event with a record's key and one without lie in different partitions, even if they are about
// the same pair. Only their timestamps order them, and those are in whole milliseconds.
absl::Status KafkaProducer::AwaitEarlierEventsOfPair(Event event) {
  if (partition_count_ == 1 || event.target.empty()) return absl::OkStatus();
  const bool keyed = !std::exchange(event.key, {}).empty();
  const size_t pair = std::hash<std::string_view>()(PartitionKey(event, mode_, key_scratch_));
  const bool was_keyed = recent_pairs_.try_emplace(pair, keyed).first->second;
  if (was_keyed == keyed && recent_pairs_.size() < kMaxRecentPairs) return absl::OkStatus();
  const auto next_tick = std::chrono::steady_clock::now() + std::chrono::milliseconds(1);
  RETURN_IF_ERROR(writer_->Flush());
  std::this_thread::sleep_until(next_tick);
  recent_pairs_ = std::unordered_map<size_t, bool>{{pair, keyed}};
  return absl::OkStatus();
}

absl::Status KafkaProducer::Explained(const absl::Status& outcome) const {
  if (outcome.ok()) return outcome;
  return Error(outcome.code(),
               "cannot write to the topic {} after {} messages: {}; sending the whole file again "
               "is safe",
               Quoted(topic_), writer_->delivered(), Message(outcome));
}

}  // namespace linkcast
