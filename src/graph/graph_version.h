// One immutable version of the graph: a simple undirected graph for the indices, the follows behind
// it, and the exclusions. Any number of threads may read it, and it stays whole for as long as a
// GraphPtr holds it, even past the end of its Graph.
//
// Holding a version never delays the writer. It keeps alive the tables of lists, and the lists that
// have been replaced since, so at worst one more copy of the graph.
//
// A node that one version knows has the same id in every later version for as long as that one is
// held. Otherwise ids are reused: compare id_generation() before trusting an id that was kept.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "base/cancel.h"
#include "base/memo.h"
#include "base/prefetch.h"
#include "event/edge_mode.h"
#include "graph/change_log.h"
#include "graph/degree_tiers.h"
#include "graph/id_table.h"
#include "graph/neighbor_list.h"
#include "graph/node_mark.h"
#include "graph/node_table.h"
#include "graph/types.h"

namespace linkcast {

class GraphVersion;
using GraphPtr = std::shared_ptr<const GraphVersion>;

// Why another node must not be recommended to a node.
enum class Exclusion : uint8_t { kBlocks, kBlockedBy, kDismissed, kUnfollowed };
inline constexpr size_t kExclusionCount = 4;

struct FollowCounts {
  uint32_t followers = 0;
  uint32_t following = 0;
};

class GraphVersion {
 public:
  // The number of edge additions and removals that led here. Two versions that differ only in
  // direction or exclusions have the same number.
  uint64_t version() const { return changes_.end(); }
  // Grows with every change, those of direction and exclusions too. A restart sets it back.
  uint64_t revision() const { return revision_; }
  EdgeMode edge_mode() const { return edge_mode_; }
  // Nodes that have an edge.
  size_t node_count() const { return node_count_; }
  size_t edge_count() const { return edge_count_; }

  // Nodes and their names.

  // Every NodeId is below this. Some ids belong to no known node; their lists are empty.
  NodeId id_limit() const { return ids_.size(); }
  // Between versions in which this is equal, no id has changed its meaning.
  uint64_t id_generation() const { return id_generation_; }
  // Whether the node has a follow or takes part in an exclusion. Any id may be asked about.
  bool IsKnown(NodeId node) const {
    return node < id_limit() && (ContactCount(node) > 0 || marks_[node].in_exclusion());
  }
  // Finds a node that has an edge.
  std::optional<NodeId> Find(std::string_view name) const;
  // Finds a known node.
  std::optional<NodeId> FindAny(std::string_view name) const;
  // For a known node, or one named by the changes that led to this version. The writer may be
  // giving any other id a new name.
  std::string_view Name(NodeId node) const { return ids_.Name(node); }
  // The order of equal scores: shorter name first, then bytewise.
  bool NameLess(NodeId a, NodeId b) const { return ids_.NameLess(a, b); }

  // The undirected graph.

  const NeighborList& List(NodeId node) const { return lists_.get()[node]; }
  uint32_t Degree(NodeId node) const { return List(node).size; }
  bool HasEdge(NodeId u, NodeId v) const {
    return Degree(u) <= Degree(v) ? List(u).Contains(v) : List(v).Contains(u);
  }
  // Neighbours come in no particular order.
  template <typename Visit>
  void ForEachNeighbor(NodeId node, Visit&& visit) const {
    List(node).ForEach(visit);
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
  // The most recent edge changes that led to this version.
  const ChangeLog::View& changes() const { return changes_; }

  // For what readers work out from this version, and for what they share across those of one Graph.
  const Memo& memo() const { return memo_; }
  const Memo& graph_memo() const { return *graph_memo_; }

  // Follows. Under `undirected` an edge is a follow each way. A node's contacts are the nodes that
  // it follows or that follow it, so under `mutual` they are more than its neighbours.

  bool is_directed() const { return edge_mode_ != EdgeMode::kUndirected; }
  size_t follow_count() const { return is_directed() ? follow_count_ : 2 * edge_count_; }
  bool Follows(NodeId u, NodeId v) const {
    return is_directed() ? HasOut(DirectionBetween(contacts_.get(), u, v)) : HasEdge(u, v);
  }
  uint32_t FollowerCount(NodeId node) const {
    return is_directed() ? follow_counts_[node].followers : Degree(node);
  }
  uint32_t FollowingCount(NodeId node) const {
    return is_directed() ? follow_counts_[node].following : Degree(node);
  }
  // Its entries have a Direction only if is_directed().
  const NeighborList& Contacts(NodeId node) const { return contacts_.get()[node]; }
  uint32_t ContactCount(NodeId node) const { return Contacts(node).size; }

  // Calls visit(NodeId other, Direction) for at most `limit` contacts, those that became contacts
  // last coming first. A hub keeps that order only within each run.
  template <typename Visit>
  void ForEachContact(NodeId node, size_t limit, Visit&& visit) const;
  // Asks for the newest contacts. It reads Contacts(node), which can be prefetched a step earlier.
  inline void PrefetchContacts(NodeId node) const;

  // Exclusions.

  // Calls visit(NodeId other, Exclusion why), once for each reason that `other` has. Dismissals and
  // unfollows come oldest first. Hidden nodes are not visited.
  template <typename Visit>
  void ForEachExcluded(NodeId node, Visit&& visit) const;
  // Whether ForEachExcluded(node) visits `other`.
  bool IsExcluded(NodeId node, NodeId other) const {
    return blocks_[node].Contains(other) || dismissed_[node].Contains(other) ||
           unfollowed_[node].Contains(other);
  }
  bool Blocks(NodeId u, NodeId v) const { return HasOut(DirectionBetween(blocks_, u, v)); }
  bool IsHidden(NodeId node) const { return marks_[node].hidden; }
  // For snapshots; see NodeMark.
  bool IsLongIdle(NodeId node) const { return marks_[node].long_idle; }

 private:
  friend class FollowLists;
  friend class Graph;
  friend GraphPtr Without(GraphPtr graph, std::span<const Edge> hidden, const Cancelled& cancelled);

  // These two have id_limit() entries, and are one table except under `mutual`.
  std::shared_ptr<const NeighborList> lists_;
  std::shared_ptr<const NeighborList> contacts_;
  EdgeMode edge_mode_ = EdgeMode::kUndirected;
  size_t node_count_ = 0;
  size_t edge_count_ = 0;
  size_t follow_count_ = 0;
  uint64_t revision_ = 0;
  NodeTableView<FollowCounts> follow_counts_;
  NodeTableView<NeighborList> blocks_;  // Directed.
  NodeTableView<NeighborList> dismissed_;
  NodeTableView<NeighborList> unfollowed_;
  NodeTableView<NodeMark> marks_;
  IdTable::View ids_;
  uint64_t id_generation_ = 0;
  ChangeLog::View changes_;
  std::shared_ptr<const DegreeTiers::View> degree_tiers_;
  Memo memo_;
  std::shared_ptr<const Memo> graph_memo_;
};

// A view of `graph` that lacks the `hidden` edges, given in either orientation, and the follows
// behind them; absent and repeated ones are passed over. Ids keep their meaning, and exclusions
// stay as they are. It copies only the lists it changes, and has no change log. Null if cancelled.
GraphPtr Without(GraphPtr graph, std::span<const Edge> hidden, const Cancelled& cancelled = {});

template <typename Visit>
void GraphVersion::ForEachContact(NodeId node, size_t limit, Visit&& visit) const {
  const bool directed = is_directed();
  const auto visit_run = [&](const NeighborList run) {
    const auto* ids = static_cast<const NodeId*>(run.data);
    const size_t count = std::min<size_t>(run.size, limit);
    const size_t oldest = run.size - count;
    limit -= count;
    // Each round takes the entries whose directions share a word.
    for (size_t end = run.size; end > oldest;) {
      const size_t word = (end - 1) / kDirectionsPerWord;
      const size_t begin = std::max(oldest, word * kDirectionsPerWord);
      const uint32_t bits = directed ? run.DirectionWord(word) : ~uint32_t{0};
      for (; end > begin; --end) visit(ids[end - 1], DirectionIn(bits, end - 1));
    }
  };
  const NeighborList& list = Contacts(node);
  // One call of visit_run, so that `visit` is inlined once.
  for (size_t runs = list.is_hub() ? list.run_count() : 1; runs > 0 && limit > 0; --runs) {
    visit_run(list.is_hub() ? list.hub_runs()[runs - 1].list : list);
  }
}

void GraphVersion::PrefetchContacts(NodeId node) const {
  const NeighborList& list = Contacts(node);
  if (list.size == 0) return;
  if (list.is_hub()) return Prefetch(&list.hub_runs().back());
  constexpr uint32_t kIdsPerLine = 64 / sizeof(NodeId);
  const uint32_t newest = list.size - 1;
  Prefetch(&list.run()[newest]);
  Prefetch(&list.run()[newest - std::min(newest, kIdsPerLine)]);
  if (is_directed()) Prefetch(list.direction_words() + newest / kDirectionsPerWord);
}

template <typename Visit>
void GraphVersion::ForEachExcluded(NodeId node, Visit&& visit) const {
  blocks_[node].ForEachDirected([&](NodeId other, Direction direction) {
    if (HasOut(direction)) visit(other, Exclusion::kBlocks);
    if (HasIn(direction)) visit(other, Exclusion::kBlockedBy);
  });
  dismissed_[node].ForEach([&](NodeId other) { visit(other, Exclusion::kDismissed); });
  unfollowed_[node].ForEach([&](NodeId other) { visit(other, Exclusion::kUnfollowed); });
}

}  // namespace linkcast
