// Keeps a list for every user current in one sink, on threads of low priority. With Kafka, the
// replicas share out the users through a consumer group. Any thread may call it.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "base/mutex.h"
#include "base/status.h"
#include "kafka/source_options.h"
#include "publish/list_keeper.h"
#include "publish/publish_host.h"
#include "publish/publish_options.h"

namespace linkcast {

class ListPublisher {
 public:
  // One for each sink in `options`, not yet started. `kafka` has the brokers, if any, and the
  // topics that the graph comes from. A sink that is down is no error; see PublishStatus::problem.
  static absl::StatusOr<std::vector<std::unique_ptr<ListPublisher>>> ForEachSink(
      const PublishOptions& options, const KafkaSourceOptions& kafka, const PublishHost& host);
  static absl::StatusOr<std::vector<std::unique_ptr<ListPublisher>>> ForEachSink(
      const PublishOptions& options, const KafkaSourceOptions& kafka, const StorePublishHost& host);
  ~ListPublisher();

  void Start();
  // It soon leaves its group. The next owner of its users finds what it left undone.
  void RequestStop() { thread_.request_stop(); }

  PublishStatus Status() const;

 private:
  struct Destination {
    std::string_view name;
    std::unique_ptr<ListSink> sink;
    std::string shared_topic;  // Whose partitions the group shares out. Empty for no group.
    std::string group;
  };

  // What is common to both kinds of host.
  struct Host {
    std::function<std::unique_ptr<ListSupply>()> make_lists;
    std::function<bool()> is_whole;
    std::function<void()> give_way;
  };

  static absl::StatusOr<std::vector<std::unique_ptr<ListPublisher>>> ForEachSinkOf(
      const PublishOptions& options, const KafkaSourceOptions& kafka, const Host& host);
  ListPublisher(PublishOptions options, KafkaSourceOptions kafka, Host host,
                Destination destination);

  void Run(const std::stop_token& stop);
  absl::Status PublishWhileWhole(const std::stop_token& stop);
  void Show(const ListKeeper& keeper, const std::string& group_problem);
  void SetProblem(const std::string& problem) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const PublishOptions options_;
  const KafkaSourceOptions kafka_;
  const Host host_;
  const Destination destination_;
  PublishCounts earlier_counts_;  // Of the keepers before the present one.

  mutable Mutex mutex_;
  PublishStatus status_ ABSL_GUARDED_BY(mutex_);
  std::chrono::steady_clock::time_point current_as_of_ ABSL_GUARDED_BY(mutex_);
  std::jthread thread_;
};

}  // namespace linkcast
