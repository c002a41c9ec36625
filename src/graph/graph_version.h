// One immutable version of a simple undirected graph. Any number of threads may read it, and it
// stays whole for as long as a GraphPtr holds it, even past the end of its Graph.
//
// Holding a version never delays the writer. It keeps alive 16 bytes a node and the lists that have
// been replaced since, so at worst one more copy of the graph.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "base/cancel.h"
#include "graph/change_log.h"
#include "graph/degree_tiers.h"
#include "graph/id_table.h"
#include "graph/neighbor_list.h"
#include "graph/types.h"

namespace linkcast {

class GraphVersion;
using GraphPtr = std::shared_ptr<const GraphVersion>;

class GraphVersion {
 public:
  // The number of edge additions and removals that led here.
  uint64_t version() const { return changes_.end(); }
  // Nodes that have an edge.
  size_t node_count() const { return node_count_; }
  size_t edge_count() const { return edge_count_; }
  // Every NodeId is below this. Some ids may have no edge.
  NodeId id_limit() const { return ids_.size(); }

  // Finds a node that has an edge.
  std::optional<NodeId> Find(std::string_view name) const;
  std::string_view Name(NodeId node) const { return ids_.Name(node); }
  // The order of equal scores: shorter name first, then bytewise.
  bool NameLess(NodeId a, NodeId b) const { return ids_.NameLess(a, b); }

  uint32_t Degree(NodeId node) const { return lists_[node].size; }
  bool HasEdge(NodeId u, NodeId v) const {
    return Degree(u) <= Degree(v) ? lists_[u].Contains(v) : lists_[v].Contains(u);
  }
  const NeighborList& List(NodeId node) const { return lists_[node]; }

  // Neighbours come in no particular order.
  template <typename Visit>
  void ForEachNeighbor(NodeId node, Visit&& visit) const {
    lists_[node].ForEachRun([&](std::span<const NodeId> run) {
      for (const NodeId neighbor : run) visit(neighbor);
    });
  }
  std::vector<NodeId> Neighbors(NodeId node) const;

  // Visits each edge once, with u < v.
  template <typename Visit>
  void ForEachEdge(Visit&& visit) const {
    for (NodeId u = 0; u < id_limit(); ++u) {
      ForEachNeighbor(u, [&](NodeId v) {
        if (u < v) visit(Edge{u, v});
      });
    }
  }

  const DegreeTiers::View& degree_tiers() const { return *degree_tiers_; }

  // The most recent changes that led to this version.
  const ChangeLog::View& changes() const { return changes_; }

 private:
  friend class Graph;
  friend GraphPtr Without(GraphPtr graph, std::span<const Edge> hidden, const Cancelled& cancelled);

  const NeighborList* lists_ = nullptr;
  size_t node_count_ = 0;
  size_t edge_count_ = 0;
  IdTable::View ids_;
  ChangeLog::View changes_;
  std::shared_ptr<const DegreeTiers::View> degree_tiers_;
};

// A view of `graph` that lacks the `hidden` edges, given in either orientation; absent and repeated
// ones are passed over. Ids keep their meaning. It copies only the lists it changes, and has no
// change log. Null if cancelled.
GraphPtr Without(GraphPtr graph, std::span<const Edge> hidden, const Cancelled& cancelled = {});

}  // namespace linkcast
