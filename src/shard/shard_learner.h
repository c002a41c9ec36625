// Learner, for a graph in a store. It follows the stream of changes, keeps the recent activity, and
// for a sample of the new links tests the learned ranker and ra and then trains the first. A lesson
// reads the store as it was before its link; see PendingFollows.
//
// Each daemon has its own, and keeps it only in memory: a new one begins with the changes that the
// stream still has. Any thread may call it, but only one at a time may call Work().
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <stop_token>
#include <thread>
#include <vector>

#include "base/mutex.h"
#include "base/random.h"
#include "learn/dump_detector.h"
#include "learn/learner.h"
#include "learn/scoreboard.h"
#include "shard/fetched_candidates.h"
#include "shard/pending_follows.h"
#include "shard/recent_activity.h"
#include "shard/shard_queries.h"

namespace linkcast {

class ShardLearner {
 public:
  struct Options {
    double cores =
        0.1;  // The share of its time that goes to lessons, waiting for the store included.
    bool trains = true;  // Otherwise a lesson only tests.
    uint32_t k = 10;     // Of the lists that it tests.
  };

  // `queries` must outlive it.
  ShardLearner(const ShardQueries& queries, const Options& options);

  // Starts a thread that calls Work() from then on.
  void Start();
  // Takes in what the stream has that is new, with as many lessons as fit in `seconds`, evenly
  // spread. Returns the seconds that they took. A failure loses at most a lesson.
  absl::StatusOr<double> Work(double seconds, const Cancelled& cancelled = {});

  // Null while ra does better, or there have been too few tests to tell.
  std::shared_ptr<const Model> ModelToServe() const;
  const RecentActivity& recent() const { return recent_; }
  // It has no windows, and so no drift.
  LearningStatus Status() const;
  size_t MemoryBytes() const { return recent_.activity().MemoryBytes(); }

 private:
  void Run(const std::stop_token& stop);
  // Returns how many changes it has read.
  absl::StatusOr<size_t> CatchUp(const Cancelled& cancelled);
  void MarkHistory(std::span<NamedChange> changes);
  void PassOldest();
  void NotePassed();
  absl::Status Study(const NamedChange& link, const Cancelled& cancelled);
  absl::Status Test(Viewer& viewer, NodeKey target);
  void Train(NodeKey target);
  void Announce();

  const ShardQueries& queries_;
  const Options options_;
  RecentActivity recent_;

  // These are Work()'s own.
  uint64_t last_entry_ = 0;
  DumpDetector dumps_;
  std::deque<NamedChange> waiting_;
  size_t waiting_links_ = 0;
  PendingFollows pending_;           // Those of `waiting_`.
  std::vector<NamedChange> passed_;  // `recent_` has yet to hear of these.
  FetchedCandidates candidates_;
  Trainer trainer_;
  Scoreboard lately_;
  size_t serving_;  // A place in `lately_`.
  Random sampling_{1};
  double seconds_per_lesson_ = 0.002;
  uint64_t dump_follows_ = 0;
  uint64_t divergences_ = 0;

  mutable Mutex mutex_;
  std::shared_ptr<const Model> served_ ABSL_GUARDED_BY(mutex_);
  LearningStatus status_ ABSL_GUARDED_BY(mutex_);
  std::jthread thread_;
};

}  // namespace linkcast
