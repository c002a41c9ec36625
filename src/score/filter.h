// Which links a list may hold. A filter applies before the best k are taken, so k links come back
// if k pass it.
//
// Every search is handed the whole Filter and leaves the verdict on a node to FilterCheck. A new
// kind of filter on nodes is therefore a member here and a clause in each function of filter.cc.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "graph/graph_version.h"

namespace linkcast {

// It refers to its lists of nodes, which may be in any order and have repeats.
struct Filter {
  static constexpr uint32_t kAnyDegree = std::numeric_limits<uint32_t>::max();

  std::span<const NodeId> exclude;
  std::optional<std::span<const NodeId>> candidates;  // Rank only these.
  double min_score = 0;
  uint32_t max_degree = kAnyDegree;

  // The most nodes that it can turn away, the candidates and the least score aside. Nothing if
  // there is no such bound. With one, a search need only look at the best k plus that many nodes.
  std::optional<size_t> MostRejected() const;
};

// Tests nodes against all of a Filter but its least score. `graph` must outlive it.
class FilterCheck {
 public:
  FilterCheck(const GraphVersion& graph, const Filter& filter);

  bool Passes(NodeId node) const;
  // The same, for a node that is known to be a candidate if the filter has any.
  static FilterCheck AmongCandidates(const GraphVersion& graph, Filter filter);

 private:
  const GraphVersion& graph_;
  uint32_t max_degree_;
  std::vector<NodeId> excluded_;                   // Sorted.
  std::optional<std::vector<NodeId>> candidates_;  // Sorted.
};

}  // namespace linkcast
