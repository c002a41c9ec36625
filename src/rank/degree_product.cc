#include "rank/degree_product.h"

#include <cassert>
#include <ranges>

#include "score/filter.h"

namespace linkcast {
namespace {

double DegreeProduct(const GraphVersion& graph, NodeId u, NodeId v) {
  return static_cast<double>(graph.Degree(u)) * graph.Degree(v);
}

}  // namespace

absl::StatusOr<Ranking> DegreeProductRanker::TopK(Scorer& /*scorer*/, const GraphVersion& graph,
                                                  NodeId node, const TopKQuery& query) const {
  assert(nodes_by_degree_.size() >= graph.node_count());
  const FilterCheck filter(graph, query.filter);
  Ranking ranking;
  for (const NodeId other : std::views::reverse(nodes_by_degree_)) {
    const double score = DegreeProduct(graph, node, other);
    assert(ranking.links.empty() || score <= ranking.links.back().score);
    if (ranking.links.size() == query.k || score == 0 || score < query.filter.min_score) break;
    if (other != node && filter.Passes(other) && !graph.HasEdge(node, other)) {
      ranking.links.push_back({other, score});
    }
  }
  return ranking;
}

absl::StatusOr<std::vector<double>> DegreeProductRanker::ScorePairs(
    Scorer& /*scorer*/, const GraphVersion& graph, std::span<const Edge> pairs,
    const Cancelled& /*cancelled*/) const {
  std::vector<double> scores;
  scores.reserve(pairs.size());
  for (const Edge pair : pairs) scores.push_back(DegreeProduct(graph, pair.u, pair.v));
  return scores;
}

}  // namespace linkcast
