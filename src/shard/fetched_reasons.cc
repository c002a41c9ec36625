#include "shard/fetched_reasons.h"

#include <algorithm>
#include <limits>

#include "score/explain.h"
#include "shard/fetched_sums.h"

namespace linkcast {
namespace {

// A node whose degree there was no room to read comes last.
struct LeastDegreeFirst {
  uint64_t DegreeOf(NodeKey node) const {
    return graph[node].is_read ? graph.Degree(node) : UINT32_MAX;
  }
  bool operator()(NodeKey a, NodeKey b) const {
    return DegreeOf(a) != DegreeOf(b) ? DegreeOf(a) < DegreeOf(b) : NameLess(a, b);
  }
  FetchedGraph& graph;
};

NodeKeys WithoutHead(FetchedGraph& graph, std::span<const NodeKey> nodes) {
  NodeKeys lacking;
  for (const NodeKey node : nodes) {
    if (!graph[node].Has(layout::kHeadEntries)) lacking.push_back(node);
  }
  return lacking;
}

// Makes the lists of `owners` right about `others`, as far as the limits allow.
absl::Status ReadListsFor(FetchedGraph& graph, std::span<const NodeKey> owners,
                          std::span<const NodeKey> others) {
  NodeKeys lacking = WithoutHead(graph, owners);
  RETURN_IF_ERROR(KeepSample(graph, graph.limits().lists, lacking));
  RETURN_IF_ERROR(graph.Load(lacking));
  ASSIGN_OR_RETURN(const FetchedGraph::Lists unread,
                   graph.ReadFor(graph.ContactsOf(owners), others));
  return graph.NoteCutUnlessEmpty(unread);
}

// Fills in every mutual neighbour, from whichever side has fewer lists yet to be read.
absl::Status ListMutual(FetchedGraph& graph, NodeKey user, std::span<const NodeKey> links,
                        std::span<KeyReason> reasons) {
  const NodeKeys neighbors = graph.Neighbors(user);
  if (WithoutHead(graph, neighbors).size() <= WithoutHead(graph, links).size()) {
    RETURN_IF_ERROR(ReadListsFor(graph, neighbors, links));
    NodeKeyMap<KeyReason*> of_link;
    for (size_t i = 0; i < links.size(); ++i) of_link[links[i]] = &reasons[i];
    for (const NodeKey a : neighbors) {
      graph.ForEachNeighbor(a, [&](NodeKey b) {
        if (const auto link = of_link.find(b); link != of_link.end()) {
          link->second->mutual.push_back(a);
        }
      });
    }
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(ReadListsFor(graph, links, neighbors));
  const NodeKeySet is_neighbor(neighbors.begin(), neighbors.end());
  for (size_t i = 0; i < links.size(); ++i) {
    graph.ForEachNeighbor(links[i], [&](NodeKey a) {
      if (is_neighbor.contains(a)) reasons[i].mutual.push_back(a);
    });
  }
  return absl::OkStatus();
}

// For each node two hops from the user, the strongest neighbour that leads to it.
NodeKeyMap<NodeKey> FetchedFirstSteps(FetchedGraph& graph, NodeKey user) {
  NodeKeys neighbors = graph.Neighbors(user);
  std::erase_if(neighbors, [&](NodeKey a) { return !graph[a].is_read; });
  std::ranges::sort(neighbors, LeastDegreeFirst{graph});
  NodeKeyMap<NodeKey> steps;
  for (const NodeKey a : neighbors) {
    graph.ForEachNeighbor(a, [&](NodeKey b) { steps.try_emplace(b, a); });
  }
  return steps;
}

}  // namespace

absl::StatusOr<std::vector<KeyReason>> FetchMutual(FetchedGraph& graph, NodeKey user,
                                                   std::span<const NodeKey> links) {
  std::vector<KeyReason> reasons(links.size());
  if (links.empty()) return reasons;
  ASSIGN_OR_RETURN(const FetchedGraph::Lists unread, graph.ReadWhole({&graph[user].contacts}));
  RETURN_IF_ERROR(graph.NoteCutUnlessEmpty(unread));
  RETURN_IF_ERROR(ListMutual(graph, user, links, reasons));
  NodeKeySet all;
  for (const KeyReason& reason : reasons) all.insert(reason.mutual.begin(), reason.mutual.end());
  RETURN_IF_ERROR(FetchDegrees(graph, all).status());
  for (KeyReason& reason : reasons) {
    reason.mutual_count = reason.mutual.size();
    NodeKeys strongest(std::min(kMaxMutual, reason.mutual.size()));
    std::ranges::partial_sort_copy(reason.mutual, strongest, LeastDegreeFirst{graph});
    reason.mutual = std::move(strongest);
  }
  return reasons;
}

absl::Status FetchPaths(FetchedGraph& graph, NodeKey user, std::span<const NodeKey> links,
                        std::span<KeyReason> reasons) {
  NodeKeys far;
  for (size_t i = 0; i < links.size(); ++i) {
    if (reasons[i].mutual_count == 0) far.push_back(links[i]);
  }
  if (far.empty()) return absl::OkStatus();
  const auto steps = FetchedFirstSteps(graph, user);
  NodeKeys second_hop;
  for (const auto& [b, a] : steps) second_hop.push_back(b);
  RETURN_IF_ERROR(ReadListsFor(graph, far, second_hop));
  NodeKeySet between;
  for (const NodeKey link : far) {
    graph.ForEachNeighbor(link, [&](NodeKey b) {
      if (steps.contains(b)) between.insert(b);
    });
  }
  RETURN_IF_ERROR(FetchDegrees(graph, between).status());

  const LeastDegreeFirst order{graph};
  for (size_t i = 0; i < links.size(); ++i) {
    if (reasons[i].mutual_count > 0) continue;
    NodeKeys& path = reasons[i].path;
    uint64_t least = std::numeric_limits<uint64_t>::max();
    graph.ForEachNeighbor(links[i], [&](NodeKey b) {
      const auto step = steps.find(b);
      if (step == steps.end()) return;
      const uint64_t product = order.DegreeOf(step->second) * order.DegreeOf(b);
      if (product < least || (product == least && NameLess(b, path[1]))) {
        least = product;
        path = {step->second, b};
      }
    });
  }
  return absl::OkStatus();
}

std::vector<std::string> NamesOf(std::span<const NodeKey> nodes) {
  std::vector<std::string> names(nodes.size());
  std::ranges::transform(nodes, names.begin(), NameOf);
  return names;
}

}  // namespace linkcast
