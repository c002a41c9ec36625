// The live graph: follows, the undirected edges that they make, and exclusions. One thread, the
// writer, changes it and publishes immutable versions; any thread may call Pin(). Everything else
// belongs to the writer and sees its unpublished changes.
//
// A change costs O(1) amortised plus a scan of a few runs of ids. Publishing costs time in
// proportion to the changes since the last version.
//
// A node keeps its id while it has a follow or takes part in an exclusion, and while a pinned
// version in which it does is held. After that, ReleaseUnusedIds() may give the id to another name.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "event/edge_mode.h"
#include "event/event.h"
#include "graph/change.h"
#include "graph/graph_version.h"
#include "graph/types.h"

namespace linkcast {

// Only tests change these.
struct GraphBounds {
  // For each node. Past them the oldest is forgotten.
  uint32_t dismissals = 500;
  uint32_t unfollows = 250;
  // A node that only unfollows keep is idle. It is remembered at least until this many others, or
  // half as many as there are active nodes if that is more, have become idle after it. If an
  // active node is at the other end of one of its unfollows, only others like that count.
  uint32_t idle_nodes = 32'768;
  // Ids are released once this many, and a quarter of all ids, are unused.
  uint32_t unused_ids = 1024;
};

// The event behind a change, and where to report the change.
struct Cause {
  int64_t time_ms = kNoTime;
  bool history = false;
  std::vector<Change>* changes = nullptr;
};

struct GraphMemory {
  size_t held = 0;
  // The part of that which removals free for new follows. It leaves out the room of unused ids, and
  // remembered unfollows, which have bounds of their own.
  size_t live = 0;
};

class Graph {
 public:
  // Picks what a partial removal takes. `op` is the one that made it: kAdd, kBlock, kDismiss or
  // kHideNode, which has the node at both ends.
  using Selection = std::function<bool(Op op, Edge ends)>;

  explicit Graph(const GraphBounds& bounds = {});
  ~Graph();
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  // A graph starts undirected. The mode can change only while it has no names.
  void SetEdgeMode(EdgeMode mode);
  EdgeMode edge_mode() const;

  // Applies events in order, without regard to their keys, and appends what they do to `changes`.
  // It calls ReleaseUnusedIds() first. Much faster than single calls: it overlaps the cache misses.
  EventCounts Apply(std::span<const Event> events, std::vector<Change>* changes = nullptr);
  // AddEdge() and RemoveEdge() for a batch. Returns how many changes took effect.
  size_t Apply(std::span<const EdgeChange> changes);
  // One op on interned ids, as an event with those ends does it. Says whether the graph changed.
  bool Apply(Op op, Edge ends, const Cause& cause = {});

  // Under `either` and `mutual` these add and remove the follow from u to v.
  bool AddEdge(NodeId u, NodeId v) { return Apply(Op::kAdd, {u, v}); }
  bool RemoveEdge(NodeId u, NodeId v) { return Apply(Op::kRemove, {u, v}); }
  // With a selection they take only what it picks. RemoveNode() takes the unfollows in any case.
  bool RemoveNode(NodeId node, const Cause& cause = {}, const Selection& selection = nullptr);
  bool Clear(const Cause& cause = {}, const Selection& selection = nullptr);

  // Does nothing until enough ids are unused, and then takes time in the number of ids. With
  // `changes` it acts only straight after Publish(), so that an id has one meaning among the
  // changes that lead from one version to the next.
  void ReleaseUnusedIds(std::vector<Change>* changes);

  NodeId Intern(std::string_view name);
  std::optional<NodeId> Lookup(std::string_view name) const;
  // Finds the ends of each event, interning those of one that adds something. An end that is
  // missing or unknown is kNoNode, and so are both ends of a self-loop.
  void Resolve(std::span<const Event> events, std::span<Edge> ends);
  // Two steps, some events apart, of asking for the memory that Apply(op, ends) will touch.
  void PrefetchEntries(Op op, Edge ends) const;
  void PrefetchRuns(Op op, Edge ends) const;

  NodeId id_limit() const;
  // Valid until the next name is interned or id released.
  std::string_view Name(NodeId node) const;
  std::vector<NodeId> Neighbors(NodeId node) const;
  // The nodes that follow (kAdd) or block (kBlock) `node`.
  std::vector<NodeId> SourcesOf(Op op, NodeId node) const;

  // Refills a new Graph from a snapshot: intern every name, hand over each node's contacts once and
  // its exclusions oldest first, then finish. The caller vouches that the contacts agree at both
  // ends and are free of loops and repeats. `directions` is passed over under `undirected`.
  void RestoreContacts(NodeId node, std::span<const NodeId> contacts,
                       std::span<const Direction> directions = {});
  // `why` is not kBlockedBy. False for a loop, a repeat, or an unfollow of a present follow.
  bool RestoreExclusion(NodeId node, NodeId other, Exclusion why);
  void RestoreMark(NodeId node, bool hidden, bool long_idle);
  void FinishRestore(uint64_t version);

  // Makes the changes so far visible to Pin(), and returns that version.
  GraphPtr Publish();
  GraphPtr Pin() const;

  // Of lists, ids and held versions, plus what is kept `beside` the graph. It first takes back what
  // readers have let go.
  GraphMemory Measure(MemoryUse beside = {});
  size_t MemoryBytes() { return Measure().held; }

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// What an event that changed the graph, or did not, counts as. `ends` come from Resolve().
uint64_t EventCounts::* CountFor(const Event& event, Edge ends, bool changed);

}  // namespace linkcast
