// The graph as it stood at each point of a run of changes, so that a link can be predicted without
// sight of itself or of what came after it.
#pragma once

#include <memory>
#include <span>

#include "event/edge_mode.h"
#include "graph/change.h"
#include "graph/graph.h"
#include "graph/graph_version.h"

namespace linkcast {

class GraphReplay {
 public:
  // Exact: it applies the changes to a graph of its own. That graph has the same NodeIds as the
  // real one, and their numbers as names.
  static GraphReplay FromEmpty(EdgeMode mode);
  static GraphReplay FromCopyOf(const GraphVersion& start);
  // Free, and near enough if the changes are few beside the graph: it stays at `start`.
  static GraphReplay StayingAt(GraphPtr start);

  void Apply(std::span<const Change> changes);
  // It lasts until the next Apply().
  const GraphPtr& Now();

 private:
  void InternUpTo(NodeId node);
  void ApplyOne(const Change& change);

  std::unique_ptr<Graph> own_;  // Null if it stays.
  GraphPtr now_;                // Null while `own_` has unpublished changes.
};

}  // namespace linkcast
