// A graph and its Activity, fed with follows one at a time. Node i is named by its number.
#pragma once

#include <vector>

#include "graph/graph.h"
#include "rank/activity.h"
#include "support/test_graphs.h"

namespace linkcast {

struct LiveGraph {
  LiveGraph(EdgeMode mode, NodeId nodes) {
    graph.SetEdgeMode(mode);
    InternNumbers(graph, nodes);
  }

  void Apply(Op op, NodeId source, NodeId target) {
    std::vector<Change> changes;
    graph.Apply(op, {source, target}, {.time_ms = time_ms += 1000, .changes = &changes});
    activity.Note(changes);
  }

  void AddSkewedFollows(Random& random, size_t count) {
    for (size_t i = 0; i < count; ++i) {
      const NodeId source = random.Below(graph.id_limit());
      const NodeId target = SkewedNode(random, graph.id_limit());
      if (source != target) Apply(Op::kAdd, source, target);
    }
  }

  Graph graph;
  Activity activity;
  int64_t time_ms = 0;
};

}  // namespace linkcast
