// The one loop behind `eval --split stream` and the daemon's learning. For each new link:
//
//   1. Show the graph, the activity and the model everything that is strictly older than the link,
//      less any delay. Events of equal time therefore never see each other.
//   2. Test: ask each ranker for the user's list, and record where the link's target stands.
//   3. Train: learn from the link. What is learned is held back until the link itself is shown.
//
// A link is a follow that is new and is not history. Either step may take only a sample of them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/cancel.h"
#include "base/random.h"
#include "graph/change.h"
#include "learn/graph_replay.h"
#include "learn/lesson.h"
#include "rank/activity.h"
#include "rank/learned_ranker.h"
#include "rank/model.h"
#include "score/scorer.h"

namespace linkcast {

inline bool IsNewLink(const Change& change) {
  return change.kind == ChangeKind::kFollow && !change.history;
}

// Where a link's target stood in one ranker's top k, from 1. It is 0 if it was not there.
struct Placing {
  uint32_t among_all = 0;
  uint32_t among_strangers = 0;  // In the list without the user's followers.
};

struct LinkOutcome {
  bool follows_back = false;          // Its target followed its source first.
  bool unseen = false;                // Its target was not known, so no list could hold it.
  std::optional<double> auc;          // Lesson::Outcome(), if it was a lesson.
  std::span<const Placing> placings;  // One for each ranker if it was tested, else none.
};

struct StreamRules {
  uint32_t k = 10;
  int64_t delay_ms = 0;
  bool trains = true;  // Otherwise a lesson only gives its outcome.
  uint64_t seed = 1;
  uint64_t work_budget = kDefaultWorkBudget;  // Of an index's list.
};

// What to do with one run of changes.
struct StreamPlan {
  std::span<const Ranker* const> rankers;
  // The chances that a link is tested, and that it is a lesson. `before_link` may change them.
  double trial_share = 0;
  double lesson_share = 0;
  // Called for every link, sampled or not. Either may be empty.
  std::function<void()> before_link;
  std::function<void(const LinkOutcome&)> after_link;
  // Told the CPU time of each list, and that of each lesson as the learned ranker's. May be empty.
  std::function<void(const Ranker&, double seconds)> on_cpu;
};

class TestThenTrain {
 public:
  explicit TestThenTrain(const StreamRules& rules);

  // Every change must have a time. By the end, all of them have been shown.
  void Play(GraphReplay& graph, std::span<const Change> changes, const StreamPlan& plan);

  Activity& activity() { return activity_; }
  const Activity& activity() const { return activity_; }
  const LearnedRanker& learned() const { return learned_; }

  const TrainingState& training() const { return trainer_.state(); }
  // A state that is not sound counts as a divergence, and training starts anew.
  void SetTraining(const TrainingState& state);
  uint64_t divergences() const { return divergences_; }

  // Of its own scratch space.
  size_t MemoryBytes() const { return lesson_.MemoryBytes() + scorer_.memory_bytes(); }

 private:
  // A model that has learned from the links up to this position, and from no later one.
  struct HeldModel {
    size_t position;
    std::shared_ptr<const Model> model;
  };

  void Test(const GraphVersion& graph, Edge link, const StreamPlan& plan);
  Placing Place(const GraphVersion& graph, Edge link, const Ranker& ranker);
  std::optional<double> Train(const GraphVersion& graph, Edge link);
  void HoldModel(size_t position);
  void ReleaseModelsBefore(size_t position);

  const StreamRules rules_;
  Activity activity_;
  LearnedRanker learned_{activity_};
  Trainer trainer_;
  uint64_t divergences_ = 0;
  uint64_t lessons_when_held_ = 0;
  std::deque<HeldModel> held_;

  Random sampling_;
  Random strangers_;
  Lesson lesson_;
  Scorer scorer_;
  std::vector<Placing> placings_;
};

}  // namespace linkcast
