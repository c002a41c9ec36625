// One connection that fetches a fixed set of partitions from fixed offsets. It never seeks or
// pauses: to read anything else, make another, so no stale message can follow a change.
#pragma once

#include <chrono>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/status.h"
#include "kafka/client_config.h"
#include "kafka/position.h"

namespace linkcast {

class Fetcher {
 public:
  // Each partition starts at its `next`.
  static absl::StatusOr<std::unique_ptr<Fetcher>> Start(const KafkaSourceOptions& options,
                                                        std::span<const PartitionOffset> starts);
  ~Fetcher();

  // Messages, ends of partitions and errors, valid until the next call. Waits only for the first.
  std::span<rd_kafka_message_t* const> Take(std::chrono::milliseconds wait);

  KafkaClient& client() { return *client_; }

 private:
  struct Started {
    rd_kafka_topic_t* topic;
    int32_t partition;
  };

  explicit Fetcher(std::unique_ptr<KafkaClient> client);
  void Release();
  void WakeBrokerThreads();

  std::unique_ptr<KafkaClient> client_;
  rd_kafka_queue_t* queue_;
  std::vector<Started> started_;
  std::vector<rd_kafka_message_t*> messages_;
  size_t held_ = 0;
  size_t bytes_since_wake_ = 0;
};

}  // namespace linkcast
