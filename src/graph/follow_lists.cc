#include "graph/follow_lists.h"

#include <cassert>

namespace linkcast {

void FollowLists::PrefetchEntries(NodeId u, NodeId v) const {
  for (const NodeId node : {u, v}) {
    contacts().table().PrefetchEntry(node);
    if (directed()) counts_.PrefetchEntry(node);
  }
}

void FollowLists::PrefetchRuns(NodeId u, NodeId v, bool removing) const {
  const ListSet& lists = contacts();
  const bool u_is_searched = lists[u].size <= lists[v].size;
  lists.PrefetchRun(u, v, removing || u_is_searched);
  lists.PrefetchRun(v, u, removing || !u_is_searched);
}

Effect FollowLists::Add(NodeId u, NodeId v) {
  assert(u != v);
  if (directed()) {
    const Direction before = follows_.Link(u, v);
    if (HasOut(before)) return {};
    ++counts_.Edit(u).following;
    ++counts_.Edit(v).followers;
    ++follow_count_;
    const bool makes_edge = HasIn(before) == (mode_ == EdgeMode::kMutual);
    if (!makes_edge) return {.changed = true};
  } else if (edges_[u].size <= edges_[v].size ? edges_[u].Contains(v) : edges_[v].Contains(u)) {
    return {};
  }
  if (mode_ != EdgeMode::kEither) {
    edges_.Add(u, v);
    edges_.Add(v, u);
  }
  NoteNewEdge(u, v);
  return {.changed = true, .edge_changed = true};
}

Effect FollowLists::Remove(NodeId u, NodeId v) {
  if (directed()) {
    const Direction before = follows_.Unlink(u, v);
    if (!HasOut(before)) return {};
    --counts_.Edit(u).following;
    --counts_.Edit(v).followers;
    --follow_count_;
    const bool ends_edge = HasIn(before) == (mode_ == EdgeMode::kMutual);
    if (!ends_edge) return {.changed = true};
  }
  if (mode_ != EdgeMode::kEither) {
    if (!edges_.Remove(u, v)) return {};
    edges_.Remove(v, u);
  }
  node_count_ -= neighbors()[u].size == 0;
  NoteLostEdge(u, v);
  return {.changed = true, .edge_changed = true};
}

// The node's own lists are dropped whole at the end, so a hub goes in linear time.
Effect FollowLists::RemoveNode(NodeId node) {
  const NeighborList own_follows = follows_[node];
  const NeighborList own_edges = edges_[node];
  const Effect effect{contacts()[node].size > 0, neighbors()[node].size > 0};
  if (!effect.changed) return effect;

  own_follows.ForEachDirected([&](NodeId other, Direction direction) {
    follows_.Remove(other, node);
    FollowCounts& counts = counts_.Edit(other);
    counts.followers -= HasOut(direction);
    counts.following -= HasIn(direction);
    follow_count_ -= HasOut(direction) + HasIn(direction);
    if (mode_ == EdgeMode::kEither) NoteLostEdge(node, other);
  });
  own_edges.ForEach([&](NodeId other) {
    edges_.Remove(other, node);
    NoteLostEdge(node, other);
  });
  follows_.Clear(node);
  edges_.Clear(node);
  if (directed()) counts_.Edit(node) = {};
  node_count_ -= effect.edge_changed;
  return effect;
}

void FollowLists::Restore(NodeId node, std::span<const NodeId> ids,
                          std::span<const Direction> directions) {
  if (directed()) {
    assert(directions.size() == ids.size());
    follows_.Assign(node, ids, directions);
    FollowCounts counts;
    for (const Direction direction : directions) {
      counts.following += HasOut(direction);
      counts.followers += HasIn(direction);
    }
    counts_.Edit(node) = counts;
    follow_count_ += counts.following;
  } else {
    edges_.Assign(node, ids);
  }
  if (mode_ == EdgeMode::kMutual) {
    std::vector<NodeId> both;
    for (size_t i = 0; i < ids.size(); ++i) {
      if (directions[i] == Direction::kBoth) both.push_back(ids[i]);
    }
    edges_.Assign(node, both);
  }
  tiers_.Note(node, neighbors()[node].size);
}

void FollowLists::FinishRestore(uint64_t version) {
  size_t ends = 0;
  node_count_ = 0;
  for (NodeId node = 0; node < neighbors().table().size(); ++node) {
    ends += neighbors()[node].size;
    node_count_ += neighbors()[node].size > 0;
  }
  edge_count_ = ends / 2;
  log_ = ChangeLog(version);
}

void FollowLists::Freeze(NodeId id_limit, GraphVersion& version) {
  const auto freeze = [&](ListSet& lists) {
    lists.table().Cover(id_limit);  // Readers index these without a check.
    return lists.table().Freeze().entries;
  };
  version.edge_mode_ = mode_;
  version.contacts_ = freeze(directed() ? follows_ : edges_);
  version.lists_ = mode_ == EdgeMode::kMutual ? freeze(edges_) : version.contacts_;
  version.follow_counts_ = counts_.Freeze();
  version.node_count_ = node_count_;
  version.edge_count_ = edge_count_;
  version.follow_count_ = follow_count_;
  version.changes_ = log_.view();
  version.degree_tiers_ = tiers_.view();
}

void FollowLists::Compact() {
  edges_.Compact();
  follows_.Compact();
}

void FollowLists::Reclaim() {
  edges_.table().Reclaim();
  follows_.table().Reclaim();
  counts_.Reclaim();
}

MemoryUse FollowLists::memory() const {
  return edges_.table().memory() + follows_.table().memory() + counts_.memory() +
         MemoryUse{.by_id = tiers_.MemoryBytes()};
}

void FollowLists::NoteNewEdge(NodeId u, NodeId v) {
  for (const NodeId node : {u, v}) {
    const uint32_t degree = neighbors()[node].size;
    node_count_ += degree == 1;
    tiers_.NoteGrowth(node, degree);
  }
  ++edge_count_;
  log_.Append({u, v, +1});
}

// The caller sees to the count for u, whose list may not have changed yet.
void FollowLists::NoteLostEdge(NodeId u, NodeId v) {
  node_count_ -= neighbors()[v].size == 0;
  --edge_count_;
  log_.Append({u, v, -1});
}

}  // namespace linkcast
