// A graph to predict from, and the edges to predict.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "eval/allowance.h"
#include "graph/graph_version.h"
#include "graph/types.h"

namespace linkcast {

// A node with held-out edges, and how many.
struct ProbeNode {
  NodeId node;
  uint32_t held_out;
};

class HoldOut {
 public:
  // The nearest whole number to that share of the edges, but 0 where it is less than one edge.
  static size_t ProbeSize(size_t edges, double share);
  // Hides a uniform sample of ProbeSize edges. Nodes that lose every edge stay in the evaluation.
  // It costs a pass over the nodes, and a copy of each list that loses an edge.
  static HoldOut AtRandom(GraphPtr graph, double share, uint64_t seed);
  // The same, but it hides far fewer edges if that would take much of `allowance`. Fails with
  // kCancelled when cancelled, or if the allowance ends even so.
  static absl::StatusOr<HoldOut> AtRandomWithin(const GraphPtr& graph, double share, uint64_t seed,
                                                const Allowance& allowance,
                                                const Cancelled& cancelled);
  // Like AtRandom, but the folds of one seed share no edge. Lists every edge, so it suits small
  // graphs. There must be edges for `fold` + 1 probes.
  static HoldOut Fold(GraphPtr graph, double share, uint64_t seed, size_t fold);
  // Holds out the edges made after `start`, given in any orientation and with any repeats. Those
  // that `start` has are not new; those with an end that has no edge in `start` are only counted.
  static HoldOut After(GraphPtr start, std::span<const Edge> new_edges);

  const GraphPtr& training() const { return training_; }
  // Distinct, with u < v.
  std::span<const Edge> probe() const { return probe_; }
  size_t unseen() const { return unseen_; }
  // The nodes of the evaluation are those with an edge in this graph.
  const GraphVersion& population() const { return whole_ ? *whole_ : *training_; }

  // Whether the pair is a training edge or a held-out one. Other pairs are the negatives.
  bool IsEdge(NodeId u, NodeId v) const;
  uint64_t negative_count() const;

  // A uniform sample of at most `count` nodes with held-out edges, in random order.
  std::vector<ProbeNode> SampleSources(size_t count, uint64_t seed) const;

 private:
  // Both give nothing if cancelled.
  static std::optional<HoldOut> HidingSample(GraphPtr graph, size_t count, uint64_t seed,
                                             const Cancelled& cancelled);
  static std::optional<HoldOut> Hiding(GraphPtr graph, std::vector<Edge> probe,
                                       const Cancelled& cancelled);

  GraphPtr training_;
  GraphPtr whole_;  // With the probe. Where there is no such graph, the probe is sorted.
  std::vector<Edge> probe_;
  size_t unseen_ = 0;
};

}  // namespace linkcast
