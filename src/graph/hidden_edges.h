// Edges that are to be treated as absent from a graph, grouped by node.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "base/cancel.h"
#include "graph/types.h"

namespace linkcast {

class HiddenEdges {
 public:
  // Passes over edges with an end at or above `id_limit`. Nothing if cancelled.
  static std::optional<HiddenEdges> Group(std::span<const Edge> edges, NodeId id_limit,
                                          CancelPoller& poller);

  // The other ends of the node's hidden edges.
  std::span<const NodeId> operator[](NodeId node) const {
    return std::span(ends_).subspan(starts_[node], starts_[node + 1] - starts_[node]);
  }

 private:
  std::vector<size_t> starts_;
  std::vector<NodeId> ends_;
};

}  // namespace linkcast
