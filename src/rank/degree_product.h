// Scores a pair by the product of its two degrees. It knows nothing of who is near whom, which
// makes it the baseline that evaluation sets beside the other rankers.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rank/ranker.h"

namespace linkcast {

class DegreeProductRanker : public Ranker {
 public:
  static constexpr std::string_view kName = "degree-product";

  // It ranks on one graph only. `nodes_by_degree` has all of that graph's nodes, by ascending
  // degree, and must outlive the ranker. Of two equal scores, the later node there ranks first.
  explicit DegreeProductRanker(std::span<const NodeId> nodes_by_degree)
      : nodes_by_degree_(nodes_by_degree) {}

  std::string Name() const override { return std::string(kName); }
  // Lists are always exact, whatever the work limit.
  absl::StatusOr<Ranking> TopK(Scorer& scorer, const GraphVersion& graph, NodeId node,
                               const TopKQuery& query) const override;
  absl::StatusOr<std::vector<double>> ScorePairs(Scorer& scorer, const GraphVersion& graph,
                                                 std::span<const Edge> pairs,
                                                 const Cancelled& cancelled) const override;

 private:
  std::span<const NodeId> nodes_by_degree_;
};

}  // namespace linkcast
