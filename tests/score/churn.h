// Random changes for the tests of tracked rows.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "base/random.h"
#include "graph/graph.h"
#include "support/test_graphs.h"

namespace linkcast {

// Mostly additions at first, and then as many removals; now and then a node removal. Low numbers
// become hubs.
inline void ChangeAtRandom(Graph& graph, Random& random, size_t count, NodeId nodes) {
  for (size_t i = 0; i < count; ++i) {
    const NodeId u = graph.Intern(std::to_string(SkewedNode(random, nodes)));
    const NodeId v = graph.Intern(std::to_string(random.Below(nodes)));
    const uint64_t roll = random.Below(100);
    const std::vector<NodeId> neighbors = graph.Neighbors(v);
    if (roll == 0) {
      graph.RemoveNode(v);
    } else if (roll < 35 && !neighbors.empty()) {
      graph.RemoveEdge(v, neighbors[random.Below(neighbors.size())]);
    } else {
      graph.AddEdge(u, v);
    }
  }
}

}  // namespace linkcast
