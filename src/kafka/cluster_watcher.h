// Polls the brokers for what librdkafka does not announce: topics that come and go, new partitions,
// their leaders and the offsets at their ends. It also commits offsets. It has a thread and a
// connection of its own, because all of these block while a broker is down.
#pragma once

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
#include "kafka/cluster_view.h"
#include "kafka/offset_finder.h"
#include "kafka/position.h"
#include "kafka/wakeup.h"

namespace linkcast {

class ClusterWatcher {
 public:
  // `new_view` is notified of each view, and must outlive the watcher.
  static absl::StatusOr<std::unique_ptr<ClusterWatcher>> Start(const KafkaSourceOptions& options,
                                                               Wakeup& new_view);
  // Waits for the requests that are under way.
  ~ClusterWatcher();

  // The newest view, unless it has been taken.
  std::optional<ClusterView> TakeView();
  // Asks for a view of the ends soon, and returns a moment that its `asked` is not before.
  SteadyTime AskForEnds();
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
    std::vector<int32_t> leaders;  // By partition; negative where there is none.
    TopicView view;

    std::map<int32_t, Mark> marks;
    SteadyTime marked;
    std::vector<std::optional<PartitionView>> marked_partitions;
  };

  ClusterWatcher(std::unique_ptr<KafkaClient> client, std::string group, Wakeup& new_view);

  void Run(const std::stop_token& stop);
  ClusterView LookAtAll();
  std::optional<ClusterView> LookAtEnds();
  rd_kafka_resp_err_t FindLeaders(Topic& topic);
  void FindRanges(Topic& topic);
  void CheckMarks(Topic& topic, SteadyTime asked);
  void Answer(std::vector<OffsetQuestion>& questions);
  void ServeNotices();
  void SendCommit();

  std::unique_ptr<KafkaClient> client_;
  OffsetFinder finder_;
  const std::string group_;
  Wakeup& new_view_;
  std::vector<Topic> topics_;
  bool reachable_ = false;
  bool warned_of_group_ = false;
  std::vector<PartitionOffset> committed_;
  SteadyTime committed_at_;

  std::mutex mutex_;
  std::condition_variable_any wake_;
  bool ends_wanted_ = false;
  std::optional<ClusterView> view_;
  std::vector<PartitionOffset> to_commit_;

  std::stop_token stop_;
  std::jthread thread_;
};

}  // namespace linkcast
