// Draws pairs of a hold-out's nodes that are neither training edges nor held-out ones.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/cancel.h"
#include "base/random.h"
#include "base/status.h"
#include "eval/hold_out.h"
#include "graph/types.h"

namespace linkcast {

class Negatives {
 public:
  // `split` must outlive this, and drawing needs it to have a negative. Costs O(nodes).
  // Fails only when cancelled.
  static absl::StatusOr<Negatives> Of(const HoldOut& split, const Cancelled& cancelled = {});

  Edge Uniform(Random& random) const;
  // A negative whose ends have the training degrees of `edge`'s, or the nearest degrees that leave
  // a choice.
  Edge Matched(Edge edge, Random& random) const;

  // The nodes of the evaluation, by ascending training degree.
  std::span<const NodeId> nodes() const { return nodes_; }

 private:
  explicit Negatives(const HoldOut& split) : split_(split) {}

  // Both return false if cancelled.
  bool SortNodes(CancelPoller& poller);
  bool ListIfScarce(CancelPoller& poller);

  bool IsNegative(Edge pair) const { return pair.u != pair.v && !split_.IsEdge(pair.u, pair.v); }
  NodeId PeerOf(NodeId node, size_t slack, Random& random) const;

  const HoldOut& split_;
  std::vector<NodeId> nodes_;
  std::vector<uint32_t> first_of_degree_;  // Positions in `nodes_`.
  std::vector<Edge> scarce_;  // Every negative, in a graph so dense that trying pairs takes long.
};

}  // namespace linkcast
