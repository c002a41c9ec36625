#include "rank/index_ranker.h"

#include <utility>

namespace linkcast {

absl::StatusOr<Ranking> IndexRanker::TopK(Scorer& scorer, const GraphVersion& graph, NodeId node,
                                          const TopKQuery& query) const {
  return rows_ != nullptr ? rows_->TopK(scorer, graph, node, index_, query, use_)
                          : scorer.TopK(graph, node, index_, query);
}

absl::StatusOr<std::vector<double>> IndexRanker::ScorePairs(Scorer& scorer,
                                                            const GraphVersion& graph,
                                                            std::span<const Edge> pairs,
                                                            const Cancelled& cancelled) const {
  ASSIGN_OR_RETURN(auto scores, scorer.ScorePairs(graph, {&index_, 1}, pairs, cancelled));
  return std::move(scores.front());
}

}  // namespace linkcast
