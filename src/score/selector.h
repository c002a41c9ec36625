// Keeps the best k of the nodes offered to it that pass a query's filters. The caller offers no
// node twice, none that is linked already, and only the query's candidates if it has any.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "graph/graph_version.h"
#include "score/index.h"
#include "score/push.h"
#include "score/query.h"
#include "score/workspace.h"

namespace linkcast {

// The order of an answer.
struct RanksBefore {
  bool operator()(const Link& a, const Link& b) const {
    return a.score != b.score ? a.score > b.score : ByName(a.node, b.node);
  }
  bool ByName(NodeId a, NodeId b) const;  // Out of line, so that the rest is inlined.

  const GraphVersion& graph;
};

// A sum no greater than any that converts to at least `value`, and at least 1.
inline int64_t LeastSum(double value) {
  constexpr double kRoundingMargin = 1 - 1e-14;
  return value > 2 ? static_cast<int64_t>(std::min(value * kRoundingMargin, 0x1p62)) : 1;
}

struct IndexDefinition;

class Selector {
 public:
  Selector(const GraphVersion& graph, NodeId source, const Index& index, const TopKQuery& query);

  // No smaller sum can enter now. At least 1.
  int64_t threshold() const { return threshold_; }
  // The same for a node of this degree, which is tighter for an index with a degree factor.
  int64_t ThresholdAt(uint64_t degree) const;
  // The rank of a Threshold() over sums that no link of the query falls below. It is 0 if there is
  // none, as when a filter can reject any number of nodes or a greater sum can score less.
  size_t ThresholdRank() const { return threshold_rank_; }
  bool MayEnter(NodeId node, int64_t sum) const;
  void Offer(NodeId node, int64_t sum) {
    if (sum >= threshold_) Insert(node, sum);
  }

  // Best first. Leaves the Selector empty.
  std::vector<Link> Take();

 private:
  void Insert(NodeId node, int64_t sum);
  void SetLeastScore(double score);

  const GraphVersion& graph_;
  NodeId source_;
  const Index& index_;
  const IndexDefinition& definition_;
  size_t k_;
  size_t threshold_rank_ = 0;
  FilterCheck filter_;
  double least_sum_per_score_;
  double least_score_ = 0;
  int64_t threshold_ = 1;
  std::vector<Link> heap_;  // The worst on top, once it holds k.
};

// A value that at least `rank` of the nodes reach and few more do, or 0. It takes no branch that
// depends on the values: the nodes are dealt into groups, and the threshold is among the groups'
// maxima. So it is far cheaper than letting a Selector find its own.
template <typename Values>
int64_t Threshold(std::span<const NodeId> nodes, const Values& values, size_t rank) {
  constexpr size_t kFewToSpare = 4;  // Offering so few more costs less than this would.
  if (rank == 0 || rank > kThresholdGroups || nodes.size() <= rank + kFewToSpare) return 0;
  std::array<int64_t, kThresholdGroups> maxima{};
  for (size_t start = 0; start < nodes.size(); start += kThresholdGroups) {
    const size_t count = std::min(kThresholdGroups, nodes.size() - start);
    for (size_t i = 0; i < count; ++i) {
      maxima[i] = std::max<int64_t>(maxima[i], values[nodes[start + i]]);
    }
  }
  return AtRank(maxima, rank);
}

}  // namespace linkcast
