// The sums of cn, ra and aa in their three forms, from lists that are fetched hop by hop. The terms
// are those of score/weighted_forms.h, in the same fixed-point weights and with true degrees. So
// while FetchedGraph::exact() holds, a sum is the one that a graph in memory gives.
//
// Past the limits, a hop is sampled and scaled up, and a long list gives only what was read of it.
// A sample depends only on the ids, so the same graph gives the same answer.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/status.h"
#include "score/index.h"
#include "shard/fetched_graph.h"
#include "shard/key_sums.h"

namespace linkcast {

// Which sums of a row have to be right: the best `count` outside `barred`.
struct WantedSums {
  const NodeKeySet& barred;
  size_t count;  // SIZE_MAX for all.
};

// The row of `user`, who must be loaded. The sums of barred nodes are below zero, and those that
// are not wanted may fall short.
absl::StatusOr<KeySums> PushSums(FetchedGraph& graph, NodeKey user, const Index& index,
                                 const WantedSums& wanted);

// The sum for each of `targets`, linked or not. This reads their lists, so it suits a few.
absl::StatusOr<std::vector<int64_t>> PullSums(FetchedGraph& graph, NodeKey user, const Index& index,
                                              std::span<const NodeKey> targets);

// The first `count` of a fixed random order of all nodes. Those left out are a cut.
absl::Status KeepSample(FetchedGraph& graph, size_t count, NodeKeys& nodes);
// Loads the counts of those of `nodes` that have not been read, or of a sample, and returns them.
absl::StatusOr<NodeKeys> FetchDegrees(FetchedGraph& graph, const NodeKeySet& nodes);

}  // namespace linkcast
