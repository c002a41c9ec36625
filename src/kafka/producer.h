// Writes events to a Kafka topic, each as an EdgeEventBatch of one under its PartitionKey(). A node
// removal goes to every partition with a PartitionScope, so replicas agree however they interleave
// the partitions. Events about one pair that lie in different partitions get different timestamps,
// and reach the brokers in order. For one thread.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>

#include "base/status.h"
#include "event/edge_mode.h"
#include "event/event.h"
#include "kafka/source_options.h"

namespace linkcast {

class TopicWriter;

class KafkaProducer {
 public:
  // Fails within seconds if no broker answers or the topic is missing.
  static absl::StatusOr<std::unique_ptr<KafkaProducer>> Open(const std::string& brokers,
                                                             const std::string& topic,
                                                             const KafkaProperties& properties,
                                                             EdgeMode mode);
  ~KafkaProducer();

  // Queues the events, waiting while the queue is full. Fails once any delivery has.
  absl::Status Send(std::span<const Event> events);
  // Waits until the brokers have acknowledged everything.
  absl::Status Flush();

 private:
  KafkaProducer(std::unique_ptr<TopicWriter> writer, std::string topic, uint32_t partition_count,
                EdgeMode mode);

  absl::Status SendOne(const Event& event);
  absl::Status Produce(const Event& event, std::string_view key, uint32_t partition);
  absl::Status Broadcast(Event event);
  absl::Status AwaitEarlierEventsOfPair(Event event);
  absl::Status Explained(const absl::Status& outcome) const;

  std::unique_ptr<TopicWriter> writer_;
  const std::string topic_;
  const uint32_t partition_count_;
  const EdgeMode mode_;
  // The hashes of the pairs sent since the last wait, and whether their events had keys.
  std::unordered_map<size_t, bool> recent_pairs_;
  std::string key_scratch_;
  std::string value_;
};

}  // namespace linkcast
