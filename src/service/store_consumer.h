// Makes a daemon one of the store's writers: a member of their consumer group, which runs a
// WriterSession on whatever partitions Kafka gives it. It has a thread of its own, and any thread
// may call it.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "base/mutex.h"
#include "base/status.h"
#include "kafka/cluster_watcher.h"
#include "kafka/work_group.h"
#include "service/engine.h"
#include "service/store_watch.h"
#include "service/writer_session.h"

namespace linkcast {

class StoreConsumer {
 public:
  // `options` and `watch` must outlive it. See WriterHost for `before_write`.
  StoreConsumer(const ServiceOptions& options, StoreWatch& watch,
                std::function<void(std::span<const Event>)> before_write);
  ~StoreConsumer();

  // A broker that is down is no error.
  absl::Status Start();
  // Takes a last checkpoint if there is time.
  void Stop(std::chrono::steady_clock::time_point deadline);

  // The lag and the readiness are those of all writers together.
  void AddStatus(const StoreRecord& record, EngineStatus& status) const;

 private:
  using Clock = std::chrono::steady_clock;
  struct PartitionEnds {
    std::string topic;
    int32_t partition = 0;
    int64_t low = 0;
    int64_t high = 0;
  };
  using Ends = std::vector<PartitionEnds>;

  static uint64_t LagBehind(const Ends& ends, const StoreRecord& record);

  void Run(const std::stop_token& stop);
  void Observe(const ClusterView& cluster);
  void JoinGroup(const StoreRecord& record);
  void TendSession(const StoreWatch::View& store);
  absl::Status StartSession(const StoreWatch::View& store, std::vector<bool> share);
  void EndSession(const absl::Status& reason);
  void NoteCatchingUp(const StoreRecord& record);
  void Show();

  const ServiceOptions& options_;
  StoreWatch& watch_;
  std::atomic<Clock::time_point> deadline_ = Clock::time_point::max();
  const WriterHost host_;

  // These are the thread's.
  RedisClient client_;
  Wakeup wakeup_;
  std::unique_ptr<ClusterWatcher> watcher_;
  ClusterView cluster_;
  std::optional<Ends> whole_ends_;  // Of the latest view, if every partition answered.
  std::optional<Ends> goal_;  // What there was at the start, or when the building last changed.
  Building building_ = Building::kDone;
  std::string group_name_;
  std::unique_ptr<WorkGroup> group_;
  std::unique_ptr<WriterSession> session_;
  uint64_t session_generation_ = 0;
  Clock::time_point next_try_;
  std::string write_problem_;

  mutable Mutex mutex_;
  Ends ends_ ABSL_GUARDED_BY(mutex_);  // As last known.
  KafkaStatus status_ ABSL_GUARDED_BY(mutex_);
  std::atomic<bool> caught_up_ = false;
  std::jthread thread_;
};

}  // namespace linkcast
