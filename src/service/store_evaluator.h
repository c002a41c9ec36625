// The temporal evaluation of a graph in a store. No earlier version is at hand there, so a writer
// tests before it writes: it scores a sample of the new edges, and as many pairs drawn at random,
// on the graph as it still is. Each interval those scores become one window of the Monitor, with
// its drift alarms.
//
// The Monitor's state is kept in the store. So it outlasts a restart, the writers' windows make one
// history, and daemons that write nothing show it too. Thread-safe.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "base/mutex.h"
#include "base/random.h"
#include "base/status.h"
#include "eval/monitor.h"
#include "service/service_options.h"
#include "service/store_watch.h"
#include "shard/shard_queries.h"
#include "shard/steps.h"

namespace linkcast {

class StoreEvaluator {
 public:
  // All must outlive it.
  StoreEvaluator(const ServiceOptions& options, const StoreWatch& watch, ShardQueries& queries,
                 Monitor& monitor);

  // Call it just before the events are written. It takes no more than its share of the time, and a
  // failure only costs the sample.
  void Test(std::span<const Event> events);

 private:
  using Clock = std::chrono::steady_clock;
  // One list of scores for each index.
  using Scores = std::vector<std::vector<double>>;
  struct Window {
    Scores positives;
    Scores negatives;
    uint64_t unseen = 0;
    double seconds = 0;
  };

  void Earn() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status TestSample(std::span<const Event> events) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::StatusOr<std::vector<NamedPair>> NewEdgesAmong(std::span<const Event> events)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status ScoreWithNegatives(std::span<const NamedPair> edges)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Run(const std::stop_token& stop);
  absl::Status CloseWindow(RedisClient& client, const Cancelled& cancelled);
  Evaluation TakeWindow();

  const ServiceOptions& options_;
  const StoreWatch& watch_;
  ShardQueries& queries_;
  Monitor& monitor_;
  std::vector<std::string> indices_;

  Mutex mutex_;
  RedisClient client_ ABSL_GUARDED_BY(mutex_);
  StepRunner runner_ ABSL_GUARDED_BY(mutex_);
  Random random_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::string> nodes_ ABSL_GUARDED_BY(mutex_);  // What the negatives are drawn from.
  Window window_ ABSL_GUARDED_BY(mutex_);
  // What it may spend now. Both grow with time, so the samples are spread over the window.
  double spare_seconds_ ABSL_GUARDED_BY(mutex_) = 0;
  double spare_samples_ ABSL_GUARDED_BY(mutex_) = 0;
  Clock::time_point earned_ ABSL_GUARDED_BY(mutex_) = Clock::now();
  std::jthread thread_;
};

}  // namespace linkcast
