// The live graph. One thread, the writer, changes it and publishes immutable versions; any thread
// may call Pin() and MemoryBytes(). Everything else belongs to the writer and sees its unpublished
// changes.
//
// A change costs O(1) amortised plus a scan of at most one run of ids. Publishing costs time in
// proportion to the changes since the last version.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "event/event.h"
#include "graph/change.h"
#include "graph/graph_version.h"
#include "graph/types.h"

namespace linkcast {

class Graph {
 public:
  Graph();
  ~Graph();
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  // Applies undirected events in order. What they do is appended to
  // `changes`. Much faster than single calls: it overlaps the cache misses.
  EventCounts Apply(std::span<const Event> events, std::vector<Change>* changes = nullptr);
  // The same for interned ids. Returns how many changes took effect.
  size_t Apply(std::span<const EdgeChange> changes);

  // A name keeps its id for the life of the Graph, with or without edges.
  NodeId Intern(std::string_view name);
  std::optional<NodeId> Lookup(std::string_view name) const;
  NodeId id_limit() const;
  // Valid until the next name is interned.
  std::string_view Name(NodeId node) const;
  std::vector<NodeId> Neighbors(NodeId node) const;

  // Each says whether the graph changed.
  bool AddEdge(NodeId u, NodeId v);
  bool RemoveEdge(NodeId u, NodeId v);
  bool RemoveNode(NodeId node);
  bool Clear();

  // Refills a new Graph from a snapshot: Intern every name, hand over each node's neighbours once,
  // then finish. The caller vouches that the lists are symmetric and free of loops and repeats.
  void RestoreNeighbors(NodeId node, std::span<const NodeId> neighbors);
  void FinishRestore(uint64_t version);

  // Makes the changes so far visible to Pin(), and returns that version.
  GraphPtr Publish();
  GraphPtr Pin() const;

  // Lists, ids and held versions, as of the last Publish().
  size_t MemoryBytes() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace linkcast
