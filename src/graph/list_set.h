// A NeighborList for each node: the writer's side. In a directed set each pair is listed at both
// of its ends, with the Direction as that end sees it.
#pragma once

#include <span>
#include <vector>

#include "graph/list_editor.h"
#include "graph/neighbor_list.h"
#include "graph/node_table.h"

namespace linkcast {

class ListSet {
 public:
  // Each node whose list gains its first entry or loses its last is appended to `to_review`.
  ListSet(bool directed, std::vector<NodeId>& to_review)
      : editor_(table_.pool(), directed), to_review_(to_review) {}

  const NeighborList& operator[](NodeId node) const { return table_[node]; }
  NodeTable<NeighborList>& table() { return table_; }
  const NodeTable<NeighborList>& table() const { return table_; }

  // Asks for the memory that adding `other` to the list of `node` writes, and that a search reads.
  void PrefetchRun(NodeId node, NodeId other, bool search) const;

  // These change one end.
  void Add(NodeId node, NodeId other, Direction direction = Direction::kBoth) {
    NeighborList& list = table_.Edit(node);
    editor_.Add(list, other, direction);
    if (list.size == 1) to_review_.push_back(node);
  }
  bool Remove(NodeId node, NodeId other);
  void Clear(NodeId node);
  void Assign(NodeId node, std::span<const NodeId> ids, std::span<const Direction> directions = {});

  // These change both ends of a directed set, and return the Direction that u had to v before.
  Direction Link(NodeId u, NodeId v);
  Direction Unlink(NodeId u, NodeId v);

  // No list may be being read by the writer.
  void Compact() {
    table_.MoveStragglers([this](NeighborList& run) { editor_.Reallocate(run, run.shape); });
  }

 private:
  void SetDirections(NodeId u, NodeId v, Direction direction);

  NodeTable<NeighborList> table_;
  ListEditor editor_;
  std::vector<NodeId>& to_review_;
};

}  // namespace linkcast
