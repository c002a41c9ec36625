// Recommender, for a graph in a store: the same requests, rules and reasons, with no graph held.
// Thread-safe. Every call waits for the store, and fails as NodeSource does. An answer has the
// version 0.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "base/cancel.h"
#include "base/mutex.h"
#include "base/status.h"
#include "query/recommendations.h"
#include "shard/shard_queries.h"

namespace linkcast {

class FetchedCandidates;
class ShardLearner;
class Viewer;
struct KeyFilter;
struct KeyLink;
struct Model;

class ShardRecommender {
 public:
  // ra serves until `learner` knows better, and always if that is null. Both must outlive this.
  ShardRecommender(ShardQueries& queries, const ShardLearner* learner);
  ~ShardRecommender();

  absl::StatusOr<RecommendedList> Recommend(const RecommendRequest& request,
                                            const Cancelled& cancelled = {}) const;
  absl::StatusOr<RecommendedLists> BatchRecommend(const RecommendRequests& requests,
                                                  const Cancelled& cancelled = {}) const;

  // The request need not be valid.
  Cost CostOf(const RecommendRequest& request) const;
  Cost CostOf(const RecommendRequests& requests) const;

  // What an answer would name as its ranker now.
  std::string RankerName() const;
  const ShardLearner* learner() const { return learner_; }

 private:
  // A null model stands for ra.
  std::shared_ptr<const Model> ChooseModel() const;
  absl::StatusOr<RecommendedList> Answer(const Model* model, const RecommendRequest& request,
                                         const Cancelled& cancelled) const;
  absl::StatusOr<std::vector<KeyLink>> Rank(const Model* model, Viewer& viewer,
                                            const KeyFilter& filter, size_t k) const;

  ShardQueries& queries_;
  const ShardLearner* const learner_;

  mutable Mutex mutex_;
  mutable std::vector<std::unique_ptr<FetchedCandidates>> idle_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace linkcast
