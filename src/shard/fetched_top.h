// The best links of an index, and the score of a pair, from a graph in a store. They mean what
// Scorer's do. IsWeighted(index.base) must hold.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "base/status.h"
#include "query/named_filter.h"
#include "score/index.h"
#include "shard/fetched_graph.h"

namespace linkcast {

// A NamedFilter in the keys of one FetchedGraph.
struct KeyFilter {
  static KeyFilter Of(FetchedGraph& graph, const NamedFilter& named);

  NodeKeySet exclude;
  std::optional<NodeKeySet> candidates;
  double min_score = 0;
  std::optional<uint32_t> max_degree;

  // By its key alone.
  bool Admits(NodeKey node) const {
    return !exclude.contains(node) && (!candidates || candidates->contains(node));
  }
};

struct KeyLink {
  NodeKey node;
  double score = 0;
};

// Moves the best `count` of `links` to the front, in the order of an answer.
void SortBest(size_t count, std::span<KeyLink> links);
NodeKeys NodesOf(std::span<const KeyLink> links);

// `user` must be loaded. `k` is above 0.
absl::StatusOr<std::vector<KeyLink>> FetchTop(FetchedGraph& graph, NodeKey user, const Index& index,
                                              size_t k, const KeyFilter& filter);

// Both must be loaded, for these two.
absl::StatusOr<double> FetchScore(FetchedGraph& graph, NodeKey a, NodeKey b, const Index& index);
absl::StatusOr<bool> FetchHasEdge(FetchedGraph& graph, NodeKey a, NodeKey b);

}  // namespace linkcast
