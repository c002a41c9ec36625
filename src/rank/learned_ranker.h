// Ranks with a model that learns from the stream: walks, candidates, features, scores. It is the
// only ranker that can suggest a follower back, or anyone to a user without contacts.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/mutex.h"
#include "rank/activity.h"
#include "rank/features.h"
#include "rank/model.h"
#include "rank/ranker.h"
#include "rank/walks.h"

namespace linkcast {

class LearnedRanker : public Ranker {
 public:
  static constexpr std::string_view kName = "learned";

  // `activity` must outlive it.
  explicit LearnedRanker(const Activity& activity);
  ~LearnedRanker() override;

  std::string Name() const override { return std::string(kName); }
  bool ranks_without_edges() const override { return true; }
  // The work is fixed, whatever the limit.
  absl::StatusOr<Ranking> TopK(Scorer& scorer, const GraphVersion& graph, NodeId node,
                               const TopKQuery& query) const override;
  absl::StatusOr<std::vector<double>> ScorePairs(Scorer& scorer, const GraphVersion& graph,
                                                 std::span<const Edge> pairs,
                                                 const Cancelled& cancelled) const override;

  // Any thread may call these. The model must be sound.
  std::shared_ptr<const Model> model() const;
  void set_model(std::shared_ptr<const Model> model);
  // Of its scratch space.
  size_t MemoryBytes() const { return memory_bytes_.load(std::memory_order_relaxed); }

 private:
  struct Scratch;
  class Loan;

  const Activity& activity_;
  mutable Mutex mutex_;
  std::shared_ptr<const Model> model_ ABSL_GUARDED_BY(mutex_);
  mutable std::vector<std::unique_ptr<Scratch>> idle_ ABSL_GUARDED_BY(mutex_);
  mutable std::atomic<size_t> memory_bytes_ = 0;
};

}  // namespace linkcast
