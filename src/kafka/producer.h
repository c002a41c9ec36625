// Writes events to a Kafka topic, each as an EdgeEventBatch of one under its PartitionKey(). A node
// removal goes to every partition with a PartitionScope, so replicas agree however they interleave
// the partitions. Events about one pair that lie in different partitions get different timestamps,
// and reach the brokers in order. For one thread.
#pragma once

#include <memory>
#include <span>
#include <string>

#include "base/status.h"
#include "decode/input_options.h"
#include "event/event.h"
#include "kafka/source_options.h"

namespace linkcast {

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
  struct State;
  explicit KafkaProducer(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace linkcast
