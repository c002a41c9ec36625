// Membership of a Kafka consumer group, only to be assigned a share of a topic's partitions. It
// fetches nothing. Kafka notices members that come, go or die. It has a thread of its
// own, and any thread may call it.
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "base/mutex.h"
#include "base/status.h"
#include "kafka/client_config.h"
#include "kafka/position.h"
#include "kafka/share.h"

namespace linkcast {

class WorkGroup {
 public:
  struct Standing {
    Share share;  // Empty during a rebalance.
    std::string problem;
  };

  // It asks no broker, so an error is one of the properties or of the names.
  static absl::StatusOr<std::unique_ptr<WorkGroup>> Join(const std::string& brokers,
                                                         const KafkaProperties& properties,
                                                         std::string group, std::string topic);
  // Leaves the group, so that the others take over at once.
  ~WorkGroup();

  Standing standing() const;
  // For outside monitors only, so it does not wait and may fail.
  void Commit(std::span<const PartitionOffset> offsets);

 private:
  WorkGroup(std::unique_ptr<KafkaClient> client, std::string group, std::string topic);

  void Run(const std::stop_token& stop);
  void Handle(rd_kafka_event_t& event);
  void Announce();

  const std::unique_ptr<KafkaClient> client_;
  const std::string group_;
  const std::string topic_;

  // These are the thread's.
  std::optional<std::vector<int32_t>> assigned_;
  std::chrono::steady_clock::time_point unassigned_since_ = std::chrono::steady_clock::now();
  uint64_t rebalances_ = 0;
  uint32_t partition_count_ = 0;
  absl::Status topic_status_;
  std::string refusal_;

  mutable Mutex mutex_;
  Standing standing_ ABSL_GUARDED_BY(mutex_);
  std::jthread thread_;
};

}  // namespace linkcast
