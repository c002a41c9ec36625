// Runs the daemon's Learner on a thread of its own, within a share of one core.
//
// CPU time that it has not used is saved up, to eight seconds. That pays for the lessons of a
// backlog at once, so a daemon that has caught up is trained a few seconds later.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <mutex>
#include <stop_token>
#include <thread>

#include "graph/change_feed.h"
#include "learn/learner.h"
#include "service/learning_options.h"
#include "service/learning_part.h"

namespace linkcast {

class LearningJob {
 public:
  // Subscribes to `feed` at once, so as to hear what opening the state publishes.
  LearningJob(const LearningOptions& options, LearnerOptions learner, ChangeFeed& feed);
  ~LearningJob();

  // Once the state is open.
  void Start();
  // The daemon is stopping: a backlog gets one more second of lessons.
  void Hurry();

  Learner& learner() { return learner_; }
  const Learner& learner() const { return learner_; }
  StatePart& part() { return part_; }
  // What counts towards the memory limit. It falls with the graph, so that removals end a pause.
  size_t CountedBytes() const;

 private:
  using Clock = std::chrono::steady_clock;

  void Hear(const Publication& publication);
  void Run(const std::stop_token& stop);
  bool AwaitWork(const std::stop_token& stop);
  LearningSeconds Work(LearningSeconds allowed);

  const LearningOptions options_;
  Learner learner_;
  LearningPart part_;
  std::atomic<size_t> node_count_ = 0;
  std::atomic<Clock::time_point> lessons_end_ = Clock::time_point::max();

  std::mutex mutex_;
  std::condition_variable_any heard_;
  bool has_news_ = false;
  bool catching_up_ = false;
  Clock::time_point burst_end_;  // More of the same burst is expected until then.

  ChangeFeed::Subscription subscription_;
  std::jthread thread_;
};

}  // namespace linkcast
