// Why two nodes of a graph in a store might link. See score/explain.h. The user must be loaded.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/status.h"
#include "shard/fetched_graph.h"

namespace linkcast {

struct KeyReason {
  uint32_t mutual_count = 0;
  NodeKeys mutual;
  NodeKeys path;
};

// One for each of `links`, without a path. Past the limits a count falls short.
absl::StatusOr<std::vector<KeyReason>> FetchMutual(FetchedGraph& graph, NodeKey user,
                                                   std::span<const NodeKey> links);

// Gives a path to each link that has no mutual neighbour. It leaves the user only through the
// entries that have been read.
absl::Status FetchPaths(FetchedGraph& graph, NodeKey user, std::span<const NodeKey> links,
                        std::span<KeyReason> reasons);

std::vector<std::string> NamesOf(std::span<const NodeKey> nodes);

}  // namespace linkcast
