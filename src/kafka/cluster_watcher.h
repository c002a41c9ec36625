// Polls the brokers for what librdkafka does not announce: topics that come and go, new partitions
// and the offsets at their ends. It also commits offsets. It has a thread and a connection of its
// own, because all of these block while a broker is down.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "base/status.h"
#include "kafka/client_config.h"
#include "kafka/position.h"

namespace linkcast {

using SteadyTime = std::chrono::steady_clock::time_point;

struct OffsetRange {
  int64_t low = 0;
  int64_t high = 0;  // Past the last message, or the start of the oldest open transaction.

  friend bool operator==(const OffsetRange&, const OffsetRange&) = default;
};

struct TopicView {
  rd_kafka_resp_err_t error = RD_KAFKA_RESP_ERR_NO_ERROR;
  std::vector<std::optional<OffsetRange>> partitions;  // Unset where no leader answered.
  // Set once the topic is known to have been deleted and created again after this moment.
  std::optional<SteadyTime> recreated_after;
};

struct ClusterView {
  SteadyTime asked;               // All of it was learnt after this moment.
  std::string unreachable;        // Why no broker answers. Then `topics` is empty.
  std::vector<TopicView> topics;  // In the order of the options.
};

class ClusterWatcher {
 public:
  static absl::StatusOr<std::unique_ptr<ClusterWatcher>> Start(const KafkaSourceOptions& options);
  // Waits for one request at most.
  ~ClusterWatcher();

  // The newest view, unless it has been taken.
  std::optional<ClusterView> TakeView();
  // For outside monitors only, so it is sent later and may fail.
  void Commit(std::vector<PartitionOffset> offsets);

 private:
  // No message of the partition before `offset` is stamped `time_ms` or later.
  struct Mark {
    int64_t time_ms = 0;
    int64_t offset = 0;
  };
  struct Topic {
    std::string name;
    std::unique_ptr<rd_kafka_topic_t, decltype(&rd_kafka_topic_destroy)> handle{
        nullptr, rd_kafka_topic_destroy};
    std::map<int32_t, Mark> marks;
    SteadyTime marked;
    TopicView view;
  };

  explicit ClusterWatcher(std::unique_ptr<KafkaClient> client) : client_(std::move(client)) {}

  void Run(const std::stop_token& stop);
  ClusterView Look();
  rd_kafka_resp_err_t LookAt(Topic& topic);
  void CheckMarks(Topic& topic, const std::vector<int32_t>& partitions, SteadyTime asked);
  std::map<int32_t, int64_t> OffsetsAt(const Topic& topic, const std::map<int32_t, Mark>& times);
  void SendCommit();

  std::unique_ptr<KafkaClient> client_;
  std::vector<Topic> topics_;
  std::vector<PartitionOffset> committed_;
  SteadyTime committed_at_;

  std::mutex mutex_;
  std::condition_variable_any wake_;
  std::optional<ClusterView> view_;
  std::vector<PartitionOffset> to_commit_;

  std::stop_token stop_;
  std::jthread thread_;
};

}  // namespace linkcast
