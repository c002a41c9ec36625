#include "query/names.h"

#include <algorithm>
#include <cassert>

namespace linkcast {

std::vector<NodeId> KnownNodes(const GraphVersion& graph, std::span<const std::string> names) {
  std::vector<NodeId> nodes;
  nodes.reserve(names.size());
  for (const std::string& name : names) {
    if (const std::optional<NodeId> node = graph.FindAny(name)) nodes.push_back(*node);
  }
  std::ranges::sort(nodes);
  nodes.erase(std::ranges::unique(nodes).begin(), nodes.end());
  return nodes;
}

std::vector<std::string> NamesOf(const GraphVersion& graph, std::span<const NodeId> nodes) {
  std::vector<std::string> names;
  names.reserve(nodes.size());
  for (const NodeId node : nodes) names.emplace_back(graph.Name(node));
  return names;
}

std::vector<NodeId> NodesInNameOrder(const GraphVersion& graph, NodeCount count) {
  std::vector<NodeId> nodes;
  nodes.reserve(graph.node_count());
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    if ((graph.*count)(node) > 0) nodes.push_back(node);
  }
  std::ranges::sort(nodes, [&](NodeId a, NodeId b) { return graph.NameLess(a, b); });
  return nodes;
}

NamedList ToNames(const GraphVersion& graph, std::string_view node, const Listing& listing) {
  const std::vector<Link>& links = listing.ranking.links;
  assert(listing.reasons.empty() || listing.reasons.size() == links.size());
  NamedList list{.node = std::string(node),
                 .index = listing.index.Name(),
                 .version = graph.version(),
                 .exact = listing.ranking.exact,
                 .known = listing.node.has_value(),
                 .links = std::vector<NamedLink>(links.size())};
  for (size_t i = 0; i < links.size(); ++i) {
    NamedLink& link = list.links[i];
    link.node = graph.Name(links[i].node);
    link.score = links[i].score;
    if (listing.reasons.empty()) continue;
    const Reason& reason = listing.reasons[i];
    link.mutual_count = reason.mutual_count;
    link.mutual = NamesOf(graph, reason.mutual);
    link.path = NamesOf(graph, reason.path);
  }
  return list;
}

Neighborhood NeighborhoodOf(const GraphVersion& graph, std::string_view node, size_t most) {
  const std::optional<NodeId> id = graph.Find(node);
  if (!id) return {};
  Neighborhood found{.degree = graph.Degree(*id)};
  graph.ForEachNeighbor(*id, [&](NodeId neighbor) {
    if (found.neighbors.size() < most) found.neighbors.emplace_back(graph.Name(neighbor));
  });
  return found;
}

}  // namespace linkcast
