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
  return value > 2 ? static_cast<int64_t>(std::min(value * (1 - 1e-14), 0x1p62)) : 1;
}

class Selector {
 public:
  Selector(const GraphVersion& graph, NodeId source, const Index& index, const TopKQuery& query);

  // No smaller sum can enter now. At least 1.
  int64_t floor() const { return floor_; }
  // The same for a node of this degree, which is tighter for a blend.
  int64_t FloorAt(uint64_t degree) const;
  bool MayEnter(NodeId node, int64_t sum) const;
  void Offer(NodeId node, int64_t sum) {
    if (sum >= floor_) Insert(node, sum);
  }

  // Best first. Leaves the Selector empty.
  std::vector<Link> Take();

 private:
  void Insert(NodeId node, int64_t sum);
  void SetLeastScore(double score);

  const GraphVersion& graph_;
  NodeId source_;
  const Index& index_;
  size_t k_;
  FilterCheck filter_;
  double scale_;
  double least_sum_per_score_;
  double least_score_ = 0;
  int64_t floor_ = 1;
  std::vector<Link> heap_;  // The worst on top, once it holds k.
};

// A value that at least `rank` of the nodes reach and few more do, or 0. It takes no branch that
// depends on the values: the nodes are dealt into groups, and the bar is among the groups' maxima.
// So it is far cheaper than letting a Selector find its own floor.
template <typename Values>
int64_t Bar(std::span<const NodeId> nodes, const Values& values, size_t rank) {
  if (rank == 0 || rank > kBarGroups || nodes.size() <= rank + 4) return 0;
  std::array<int64_t, kBarGroups> maxima{};
  for (size_t start = 0; start < nodes.size(); start += kBarGroups) {
    const size_t count = std::min(kBarGroups, nodes.size() - start);
    for (size_t i = 0; i < count; ++i)
      maxima[i] = std::max<int64_t>(maxima[i], values[nodes[start + i]]);
  }
  return AtRank(maxima, rank);
}

// The rank for a Bar that no link of the query falls below.
inline size_t BarRank(const TopKQuery& query) {
  const std::optional<size_t> rejected = query.filter.MostRejected();
  return !rejected || query.k > kBarGroups ? kBarGroups + 1 : query.k + *rejected;
}

// For any index but the blend.
void OfferAll(const Accumulator& sums, const TopKQuery& query, Selector& selector);

}  // namespace linkcast
