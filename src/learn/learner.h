// Learns from a graph's change feed, judges every ranker on the same live links, and says which one
// to serve. The daemon, the command line and the library all use it.
//
// It has no thread. The graph's writer calls Hear(), which only copies; someone else, or the same
// thread later, calls Work(). Every method may be called from any thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "base/cancel.h"
#include "base/mutex.h"
#include "base/status.h"
#include "eval/drift.h"
#include "eval/evaluation.h"
#include "eval/tuning.h"
#include "graph/change_feed.h"
#include "learn/backlog.h"
#include "learn/dump_detector.h"
#include "learn/scoreboard.h"
#include "learn/test_then_train.h"
#include "rank/index_ranker.h"
#include "rank/rules.h"

namespace linkcast {

struct LearnerOptions {
  StreamRules rules;
  // Judged beside the learned ranker, the rules and the tuned index.
  std::vector<Index> indices;
  DriftOptions drift = kStreamDrift;
  // A window of the history closes once it has enough links for a verdict, and has either lasted
  // this long or seen the graph grow by a fortieth.
  int64_t window_ms = 300'000;
};

// CPU time, for making lessons and for testing the rankers.
struct LearningSeconds {
  double lessons = std::numeric_limits<double>::infinity();
  double trials = std::numeric_limits<double>::infinity();
};

// What the trials have shown, and what came of it.
struct Verdicts {
  Scoreboard lately;    // A trial's weight halves over the next 1,400.
  std::string serving;  // Empty for the tuned index, which serves until another does better.
  DriftDetector drift;
  uint64_t windows = 0;
  std::vector<Evaluation> history;  // Of the newest windows, oldest first.
};

struct LearningStatus {
  std::string serving;
  Evaluation lately;
  bool drift = false;
  uint64_t lessons = 0;  // Over the life of the model.
  uint64_t backlog = 0;  // Changes that it has yet to work through.
  // These two are since the start.
  uint64_t dump_follows = 0;
  uint64_t divergences = 0;
};

// What Recommend and the figures call the index that "auto" stands for: a blend goes by that name
// whatever its settings.
std::string TunedName(const Index& index);

class Learner {
 public:
  explicit Learner(LearnerOptions options);

  void Hear(const Publication& publication);

  // Takes in all that it has heard. As many of the links as `allowed` pays for, evenly spread, are
  // lessons and trials; once `hurry` says so, none. Returns what it spent. Without a limit, the
  // same changes always give the same model.
  LearningSeconds Work(LearningSeconds allowed = {}, const Cancelled& hurry = {});

  // The ranker that has lately done best, or null if that is the tuned index. It lasts as long as
  // the Learner.
  const Ranker* Best() const;
  const Activity& activity() const { return loop_.activity(); }
  void SetTunedIndex(const Index& index);

  LearningStatus Status() const;
  std::vector<Evaluation> History() const;
  size_t backlog() const;
  // Grows whenever it hears something that will change what Save() gives.
  uint64_t revision() const;
  size_t MemoryBytes() const;

  // Work() waits while `save` runs, and queries do not.
  void Save(
      const std::function<void(const TrainingState&, const Verdicts&, const Activity&)>& save);
  // Before the first Hear(), or to start over. If `read_activity` fails, nothing is kept.
  absl::Status Restore(const TrainingState& training, Verdicts verdicts,
                       const std::function<absl::Status(Activity&)>& read_activity);

 private:
  class Pace;

  void ListRankers() ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_mutex_);
  void Play(Segment segment, Pace& pace) ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_mutex_);
  void Record(const LinkOutcome& outcome, GraphReplay& graph)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_mutex_);
  void CloseWindow(const GraphVersion& graph) ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_mutex_);
  void Announce() ABSL_EXCLUSIVE_LOCKS_REQUIRED(work_mutex_);

  const LearnerOptions options_;
  // Only a holder of `work_mutex_` changes it. Its activity and its ranker have locks of their own.
  TestThenTrain loop_;
  const ActiveRanker active_{loop_.activity()};
  const TrendingRanker trending_{loop_.activity()};
  const PopularRanker popular_{};
  std::deque<IndexRanker> indices_;  // Fixed after construction.

  Mutex work_mutex_;
  IndexRanker tuned_ ABSL_GUARDED_BY(work_mutex_){UntunedIndex()};
  std::vector<const Ranker*> rankers_ ABSL_GUARDED_BY(work_mutex_);
  Verdicts verdicts_ ABSL_GUARDED_BY(work_mutex_);
  Scoreboard window_ ABSL_GUARDED_BY(work_mutex_);
  int64_t window_start_ms_ ABSL_GUARDED_BY(work_mutex_);
  DumpDetector dumps_ ABSL_GUARDED_BY(work_mutex_);
  uint64_t dump_follows_ ABSL_GUARDED_BY(work_mutex_) = 0;
  // Of one lesson and one trial, as lately measured.
  LearningSeconds cost_ ABSL_GUARDED_BY(work_mutex_) = {.lessons = 2e-4, .trials = 1e-3};

  // The writer takes this one, so it is never held for long.
  mutable Mutex backlog_mutex_;
  Backlog backlog_ ABSL_GUARDED_BY(backlog_mutex_);
  size_t changes_in_work_ ABSL_GUARDED_BY(backlog_mutex_) = 0;
  uint64_t revision_ ABSL_GUARDED_BY(backlog_mutex_) = 0;

  // What Work() has last announced.
  mutable Mutex mutex_;
  Index tuned_index_ ABSL_GUARDED_BY(mutex_) = UntunedIndex();
  const Ranker* best_ ABSL_GUARDED_BY(mutex_) = nullptr;
  LearningStatus status_ ABSL_GUARDED_BY(mutex_);
  std::vector<Evaluation> history_ ABSL_GUARDED_BY(mutex_);
  size_t scratch_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace linkcast
