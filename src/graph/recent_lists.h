// For each node, the last few nodes that it did something to, such as dismiss them, oldest first.
// The writer's side.
//
// Erasing a node must find every list that has it. A node finds those of the nodes on its own list;
// `listed_by_` has the rest. So a pair that lists each other, as the two ends of a removed
// undirected edge do, costs nothing more.
#pragma once

#include <cstdint>
#include <vector>

#include "graph/list_set.h"
#include "graph/pair_filter.h"

namespace linkcast {

class RecentLists {
 public:
  // `limit` is from 1 to ListEditor::kMaxPlainRun: a longer list would not keep its order.
  RecentLists(uint32_t limit, std::vector<NodeId>& to_review);

  const ListSet& lists() const { return lists_; }
  bool Involves(NodeId node) const { return lists_[node].size > 0 || listed_by_[node].size > 0; }
  // Has each pair of which one lists the other. Every new follow asks whether it ends an unfollow,
  // and this spares nearly all of them a search of the lists.
  const PairFilter& pairs() const { return pairs_; }
  // The nodes whose lists have `node`.
  std::vector<NodeId> Listing(NodeId node) const;

  // Whether picks(other) holds for any node that `node` lists or is listed by.
  template <typename Picks>
  bool HasPartner(NodeId node, Picks&& picks) const {
    bool found = false;
    for (const ListSet* set : {&lists_, &listed_by_}) {
      (*set)[node].ForEach([&](NodeId other) { found = found || picks(other); });
    }
    return found;
  }

  // Each says whether anything changed. A full list drops its oldest entry.
  bool Add(NodeId node, NodeId other);
  bool Remove(NodeId node, NodeId other);
  bool RemoveNode(NodeId node);

  // Neither may list the other yet.
  void AddBothWays(NodeId u, NodeId v);
  void RemoveBothWays(NodeId u, NodeId v);

  NodeTableView<NeighborList> Freeze() { return lists_.table().Freeze(); }
  void Compact() {
    lists_.Compact();
    listed_by_.Compact();
  }
  void Reclaim() { lists_.table().Reclaim(); }
  MemoryUse memory() const {
    return lists_.table().memory() + listed_by_.table().memory() +
           MemoryUse{.other = pairs_.MemoryBytes()};
  }

 private:
  void MakeRoom(NodeId node);
  void NotePair(NodeId u, NodeId v);

  uint32_t limit_;
  ListSet lists_;
  ListSet listed_by_;  // For x, each y whose list has x while x's list lacks y.
  PairFilter pairs_;
};

}  // namespace linkcast
