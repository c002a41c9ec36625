// Why two nodes might link.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "graph/graph_version.h"
#include "score/query.h"
#include "score/scorer.h"

namespace linkcast {

struct Reason {
  uint32_t mutual_count = 0;
  // The strongest mutual neighbours: those of least degree, then in name order.
  std::vector<NodeId> mutual;
  // With no mutual neighbour, the inner nodes a, b of the path node-a-b-link whose degrees have the
  // least product. Empty if there is no such path.
  std::vector<NodeId> path;
};

inline constexpr size_t kMaxMutual = 3;  // Mutual neighbours that a reason names.

// A Reason without a path.
Reason FindMutual(Scorer& scorer, const GraphVersion& graph, NodeId node, NodeId other,
                  size_t max_mutual = kMaxMutual);

// One Reason for each link. The search for paths stops at the work budget and then gives the
// strongest that it has seen.
std::vector<Reason> Explain(Scorer& scorer, const GraphVersion& graph, NodeId node,
                            std::span<const Link> links, size_t max_mutual = kMaxMutual,
                            uint64_t budget = kNoBudget);

}  // namespace linkcast
