// Between the ids that the kernels work with and the names that users know.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/graph_version.h"
#include "query/requests.h"
#include "score/explain.h"
#include "score/index.h"
#include "score/query.h"

namespace linkcast {

// Those of `names` that the graph knows, each once and in order of id.
std::vector<NodeId> KnownNodes(const GraphVersion& graph, std::span<const std::string> names);
std::vector<std::string> NamesOf(const GraphVersion& graph, std::span<const NodeId> nodes);

// The nodes whose `count` is not zero: shorter names first, then bytewise.
using NodeCount = uint32_t (GraphVersion::*)(NodeId) const;
std::vector<NodeId> NodesInNameOrder(const GraphVersion& graph,
                                     NodeCount count = &GraphVersion::Degree);

// One node's list, before it is put into names.
struct Listing {
  Index index;
  std::optional<NodeId> node;  // Empty if it is unknown.
  Ranking ranking;
  std::vector<Reason> reasons;  // One for each link, or none.
};

NamedList ToNames(const GraphVersion& graph, std::string_view node, const Listing& listing);

struct Neighborhood {
  uint32_t degree = 0;
  std::vector<std::string> neighbors;  // No more than were asked for.
};

Neighborhood NeighborhoodOf(const GraphVersion& graph, std::string_view node, size_t most);

}  // namespace linkcast
