#include "graph/recent_lists.h"

#include <cassert>

namespace linkcast {

RecentLists::RecentLists(uint32_t limit, std::vector<NodeId>& to_review)
    : limit_(limit), lists_(false, to_review), listed_by_(false, to_review) {
  assert(limit >= 1 && limit <= ListEditor::kMaxPlainRun);
}

std::vector<NodeId> RecentLists::Listing(NodeId node) const {
  std::vector<NodeId> nodes = CopyOf(listed_by_[node]);
  lists_[node].ForEach([&](NodeId other) {
    if (lists_[other].Contains(node)) nodes.push_back(other);
  });
  return nodes;
}

bool RecentLists::Add(NodeId node, NodeId other) {
  if (lists_[node].Contains(other)) return false;
  NotePair(node, other);
  MakeRoom(node);
  lists_.Add(node, other);
  if (!listed_by_.Remove(node, other)) listed_by_.Add(other, node);
  return true;
}

bool RecentLists::Remove(NodeId node, NodeId other) {
  if (!lists_[node].Contains(other)) return false;
  lists_.Remove(node, other);
  if (!listed_by_.Remove(other, node)) listed_by_.Add(node, other);
  return true;
}

bool RecentLists::RemoveNode(NodeId node) {
  if (!Involves(node)) return false;
  for (const NodeId other : CopyOf(lists_[node])) {
    if (!lists_.Remove(other, node)) listed_by_.Remove(other, node);
  }
  for (const NodeId other : CopyOf(listed_by_[node])) lists_.Remove(other, node);
  lists_.Clear(node);
  listed_by_.Clear(node);
  return true;
}

void RecentLists::AddBothWays(NodeId u, NodeId v) {
  assert(!lists_[u].Contains(v) && !lists_[v].Contains(u));
  NotePair(u, v);
  MakeRoom(u);
  MakeRoom(v);
  lists_.Add(u, v);
  lists_.Add(v, u);
}

void RecentLists::RemoveBothWays(NodeId u, NodeId v) {
  const bool u_had_v = lists_[u].Contains(v) && lists_.Remove(u, v);
  const bool v_had_u = lists_[v].Contains(u) && lists_.Remove(v, u);
  if (u_had_v && !v_had_u) listed_by_.Remove(v, u);
  if (v_had_u && !u_had_v) listed_by_.Remove(u, v);
}

// A new filter has room for a share of the nodes too, which pays for the next pass over them.
void RecentLists::NotePair(NodeId u, NodeId v) {
  if (pairs_.is_full()) {
    const NodeId nodes = lists_.table().size();
    size_t entries = 0;
    for (NodeId node = 0; node < nodes; ++node) entries += lists_[node].size;
    pairs_ = PairFilter(2 * entries + nodes / 4);
    for (NodeId node = 0; node < nodes; ++node) {
      lists_[node].ForEach([&](NodeId other) { pairs_.Insert(node, other); });
    }
  }
  pairs_.Insert(u, v);
}

void RecentLists::MakeRoom(NodeId node) {
  if (lists_[node].size == limit_) Remove(node, lists_[node].run().front());
}

}  // namespace linkcast
