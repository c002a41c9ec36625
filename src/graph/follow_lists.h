// Who follows whom, and the undirected edges that this makes: the writer's side.
//
//   mode        edges_          follows_
//   undirected  the edges       unused
//   either      unused          the follows, which are the edges too
//   mutual      the edges       the follows
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "event/edge_mode.h"
#include "graph/change_log.h"
#include "graph/degree_tiers.h"
#include "graph/graph_version.h"
#include "graph/list_set.h"

namespace linkcast {

struct Effect {
  bool changed = false;
  bool edge_changed = false;
};

class FollowLists {
 public:
  explicit FollowLists(std::vector<NodeId>& to_review)
      : edges_(false, to_review), follows_(true, to_review) {}

  EdgeMode mode() const { return mode_; }
  void set_mode(EdgeMode mode) { mode_ = mode; }
  bool directed() const { return mode_ != EdgeMode::kUndirected; }

  const ListSet& neighbors() const { return mode_ == EdgeMode::kEither ? follows_ : edges_; }
  const ListSet& contacts() const { return directed() ? follows_ : edges_; }
  uint64_t version() const { return log_.view().end(); }

  // Two steps of asking for what Add() or Remove() will touch.
  void PrefetchEntries(NodeId u, NodeId v) const;
  void PrefetchRuns(NodeId u, NodeId v, bool removing) const;

  // u and v differ.
  Effect Add(NodeId u, NodeId v);
  Effect Remove(NodeId u, NodeId v);
  Effect RemoveNode(NodeId node);

  // As in Graph.
  void Restore(NodeId node, std::span<const NodeId> ids, std::span<const Direction> directions);
  void FinishRestore(uint64_t version);

  void Freeze(NodeId id_limit, GraphVersion& version);
  void Compact();
  void Reclaim();
  MemoryUse memory() const;

 private:
  // These come after the lists have changed.
  void NoteNewEdge(NodeId u, NodeId v);
  void NoteLostEdge(NodeId u, NodeId v);

  EdgeMode mode_ = EdgeMode::kUndirected;
  ListSet edges_;
  ListSet follows_;
  NodeTable<FollowCounts> counts_;  // Unused under `undirected`.
  DegreeTiers tiers_;
  ChangeLog log_;
  size_t node_count_ = 0;
  size_t edge_count_ = 0;
  size_t follow_count_ = 0;  // Unused under `undirected`.
};

}  // namespace linkcast
