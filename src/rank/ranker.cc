#include "rank/ranker.h"

#include <utility>

namespace linkcast {

absl::StatusOr<std::vector<std::vector<double>>> ScorePairsTogether(
    std::span<const Ranker* const> rankers, Scorer& scorer, const GraphVersion& graph,
    std::span<const Edge> pairs, const Cancelled& cancelled) {
  std::vector<Index> indices;
  for (const Ranker* ranker : rankers) {
    if (const Index* index = ranker->index()) indices.push_back(*index);
  }
  ASSIGN_OR_RETURN(auto of_indices, scorer.ScorePairs(graph, indices, pairs, cancelled));

  std::vector<std::vector<double>> scores;
  auto next_of_indices = of_indices.begin();
  for (const Ranker* ranker : rankers) {
    if (ranker->index() != nullptr) {
      scores.push_back(std::move(*next_of_indices++));
    } else {
      ASSIGN_OR_RETURN(scores.emplace_back(), ranker->ScorePairs(scorer, graph, pairs, cancelled));
    }
  }
  return scores;
}

}  // namespace linkcast
