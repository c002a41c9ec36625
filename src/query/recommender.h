// Answers requests for recommendations by node name, as Queries does those for an index. The
// daemon, the command line and the public library all come through here. Thread-safe.
//
// Every call must be given a version of one and the same Graph. A bad request gets
// kInvalidArgument naming the field; a cancelled one gets kCancelled.
#pragma once

#include <string>

#include "base/cancel.h"
#include "base/status.h"
#include "graph/graph_version.h"
#include "query/cost.h"
#include "query/queries.h"
#include "query/recommendations.h"
#include "rank/rules.h"

namespace linkcast {

class Learner;

// Whether the filter and the reasons cost no more than the list itself.
bool IsShortList(uint32_t k, const NamedFilter& filter);

// A failure names the field.
absl::Status CheckRecommendRequest(const RecommendRequest& request, const RequestLimits& limits);

class Recommender {
 public:
  // `queries` lends its limits, its scratch space and the index that "auto" stands for. That index
  // serves until `learner` knows better, and always if that is null. Both must outlive this.
  Recommender(Queries& queries, const Learner* learner) : queries_(queries), learner_(learner) {}

  absl::StatusOr<RecommendedList> Recommend(const GraphVersion& graph,
                                            const RecommendRequest& request,
                                            const Cancelled& cancelled = {}) const;
  absl::StatusOr<RecommendedLists> BatchRecommend(const GraphVersion& graph,
                                                  const RecommendRequests& requests,
                                                  const Cancelled& cancelled = {}) const;

  // The request need not be valid.
  Cost CostOf(const GraphVersion& graph, const RecommendRequest& request) const;
  Cost CostOf(const GraphVersion& graph, const RecommendRequests& requests) const;

  // What an answer would name as its ranker now.
  std::string RankerName() const;

 private:
  struct Choice;

  Choice Choose() const;
  absl::Status Check(const RecommendRequest& request) const;
  absl::StatusOr<RecommendedList> Answer(const Choice& choice, Scorer& scorer,
                                         const GraphVersion& graph, const RecommendRequest& request,
                                         const Cancelled& cancelled) const;

  Queries& queries_;
  const Learner* const learner_;
  const PopularRanker popular_{};
};

}  // namespace linkcast
