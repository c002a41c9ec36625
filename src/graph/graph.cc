#include "graph/graph.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <utility>

#include "base/mutex.h"
#include "graph/follow_lists.h"
#include "graph/pipeline.h"
#include "graph/recent_lists.h"

namespace linkcast {
namespace {

constexpr uint64_t kChangesPerCompaction = 1024;

void Report(const Cause& cause, ChangeKind kind, Edge ends, bool edge_changed = false) {
  if (cause.changes == nullptr) return;
  cause.changes->push_back({ends.u, ends.v, cause.time_ms, kind, cause.history, edge_changed});
}

}  // namespace

struct Graph::State {
  explicit State(const GraphBounds& graph_bounds) : bounds(graph_bounds) {}

  bool Follow(Edge ends, const Cause& cause) {
    const Effect effect = follows.Add(ends.u, ends.v);
    if (effect.changed && has_unfollows() && unfollows.pairs().MayContain(ends.u, ends.v)) {
      if (follows.directed()) {
        unfollows.Remove(ends.u, ends.v);
      } else {
        unfollows.RemoveBothWays(ends.u, ends.v);
      }
    }
    Report(cause, effect.changed ? ChangeKind::kFollow : ChangeKind::kRepeat, ends,
           effect.edge_changed);
    return effect.changed;
  }

  bool Unfollow(Edge ends, const Cause& cause) {
    const Effect effect = follows.Remove(ends.u, ends.v);
    if (!effect.changed) return false;
    if (follows.directed()) {
      unfollows.Add(ends.u, ends.v);
    } else {
      unfollows.AddBothWays(ends.u, ends.v);
    }
    Report(cause, ChangeKind::kUnfollow, ends, effect.edge_changed);
    return true;
  }

  bool ApplyToPair(Op op, Edge ends, const Cause& cause) {
    const auto reported = [&](bool changed, ChangeKind kind) {
      if (changed) Report(cause, kind, ends);
      return changed;
    };
    switch (op) {
      case Op::kAdd:
        return Follow(ends, cause);
      case Op::kRemove:
        return Unfollow(ends, cause);
      case Op::kBlock:
        return reported(!HasOut(blocks.Link(ends.u, ends.v)), ChangeKind::kBlock);
      case Op::kUnblock:
        return reported(HasOut(blocks.Unlink(ends.u, ends.v)), ChangeKind::kUnblock);
      default:
        assert(op == Op::kDismiss);
        return reported(dismissals.Add(ends.u, ends.v), ChangeKind::kDismiss);
    }
  }

  bool SetHidden(NodeId node, bool hidden) {
    NodeMark mark = marks[node];
    if (mark.hidden == hidden) return false;
    mark.hidden = hidden;
    SetMark(node, mark);
    return true;
  }

  Effect RemoveFollowsOf(NodeId node, const Selection& selection) {
    if (!selection) return follows.RemoveNode(node);
    Effect all;
    for (const NodeId other : CopyOf(follows.contacts()[node])) {
      for (const Edge ends : {Edge{node, other}, Edge{other, node}}) {
        if (!selection(Op::kAdd, ends)) continue;
        const Effect effect = follows.Remove(ends.u, ends.v);
        all.changed |= effect.changed;
        all.edge_changed |= effect.edge_changed;
      }
    }
    return all;
  }

  bool RemoveExclusionsOf(NodeId node, const Selection& selection) {
    const auto picked = [&](Op op, Edge ends) { return !selection || selection(op, ends); };
    bool changed = unfollows.RemoveNode(node);
    for (const NodeId other : CopyOf(blocks[node])) {
      for (const Edge ends : {Edge{node, other}, Edge{other, node}}) {
        if (picked(Op::kBlock, ends)) changed |= HasOut(blocks.Unlink(ends.u, ends.v));
      }
    }
    for (const NodeId other : CopyOf(dismissals.lists()[node])) {
      if (picked(Op::kDismiss, {node, other})) changed |= dismissals.Remove(node, other);
    }
    for (const NodeId other : dismissals.Listing(node)) {
      if (picked(Op::kDismiss, {other, node})) changed |= dismissals.Remove(other, node);
    }
    if (marks[node].hidden && picked(Op::kHideNode, {node, node}))
      changed |= SetHidden(node, false);
    return changed;
  }

  // Ends each change: brings the marks up to date with the lists.
  void FinishChange() {
    unpublished = true;
    if (++revision % kChangesPerCompaction == 0) Compact();
    if (to_review.empty()) [[likely]] {
      return;
    }
    ReviewMarks();
    if (newly_idle >= IdleNodesKept()) AgeIdleNodes();
  }

  size_t IdleNodesKept() const { return std::max<size_t>(bounds.idle_nodes, active / 2); }

  void ReviewMarks() {
    for (const NodeId node : to_review) {
      NodeMark mark = marks[node];
      mark.has_contact = follows.contacts()[node].size > 0;
      mark.in_block_or_dismissal = blocks[node].size > 0 || dismissals.Involves(node);
      mark.in_unfollow = unfollows.Involves(node);
      SetMark(node, mark);
    }
    to_review.clear();
  }

  void SetMark(NodeId node, NodeMark mark) {
    mark.long_idle = mark.long_idle && mark.is_idle();
    const NodeMark old = marks[node];
    if (mark == old) return;
    const auto is_newly_idle = [](NodeMark of) { return of.is_idle() && !of.long_idle; };
    active = active + mark.is_active() - old.is_active();
    used = used + mark.is_used() - old.is_used();
    newly_idle = newly_idle + is_newly_idle(mark) - is_newly_idle(old);
    marks.Edit(node) = mark;
  }

  // Idle nodes are forgotten by generation and not from a queue. That needs one bit a node, and
  // does not depend on the order of ids, so replicas forget the same nodes.
  void AgeIdleNodes() {
    // An unfollow with an active node at one end is the likelier to matter again.
    const auto is_active = [&](NodeId node) { return marks[node].is_active(); };
    std::vector<NodeId> spared;
    for (NodeId node = 0; node < marks.size(); ++node) {
      if (!marks[node].long_idle) continue;
      if (unfollows.HasPartner(node, is_active)) {
        spared.push_back(node);
      } else {
        unfollows.RemoveNode(node);
      }
    }
    if (spared.size() > IdleNodesKept()) {
      for (const NodeId node : spared) unfollows.RemoveNode(node);
    }
    ReviewMarks();
    for (NodeId node = 0; node < marks.size(); ++node) {
      NodeMark mark = marks[node];
      mark.long_idle = true;
      SetMark(node, mark);
    }
  }

  bool has_unfollows() const { return unfollows.lists().table().size() > 0; }

  void Compact() {
    follows.Compact();
    blocks.Compact();
    dismissals.Compact();
    unfollows.Compact();
  }

  void Reclaim() {
    follows.Reclaim();
    blocks.table().Reclaim();
    dismissals.Reclaim();
    unfollows.Reclaim();
    marks.Reclaim();
  }

  const GraphBounds bounds;
  std::vector<NodeId> to_review;  // Nodes whose marks may be out of date.
  FollowLists follows{to_review};
  ListSet blocks{true, to_review};
  RecentLists dismissals{bounds.dismissals, to_review};
  RecentLists unfollows{bounds.unfollows, to_review};
  NodeTable<NodeMark> marks;
  // Counts of nodes by their marks.
  size_t used = 0;
  size_t active = 0;
  size_t newly_idle = 0;

  IdTable ids;
  uint64_t id_generation = 0;
  size_t kept_for_readers = 0;  // Unused ids that the last release had to leave.
  std::vector<std::weak_ptr<const GraphVersion>> versions;
  const std::shared_ptr<const Memo> memo = std::make_shared<Memo>();
  uint64_t revision = 0;
  bool unpublished = true;

  alignas(64) mutable Mutex mutex;  // Off the writer's cache lines.
  GraphPtr published ABSL_GUARDED_BY(mutex);
};

uint64_t EventCounts::* CountFor(const Event& event, Edge ends, bool changed) {
  if (ends.u == kNoNode && IsSelfLoop(event)) return &EventCounts::self_loops;
  if (AddsToGraph(event.op)) return changed ? &EventCounts::added : &EventCounts::duplicates;
  return changed ? &EventCounts::removed : &EventCounts::absent;
}

Graph::Graph(const GraphBounds& bounds) : state_(std::make_unique<State>(bounds)) { Publish(); }

Graph::~Graph() = default;

void Graph::SetEdgeMode(EdgeMode mode) {
  if (mode == edge_mode()) return;
  assert(id_limit() == 0);
  state_->follows.set_mode(mode);
  state_->unpublished = true;
  Publish();
}

EdgeMode Graph::edge_mode() const { return state_->follows.mode(); }

EventCounts Graph::Apply(std::span<const Event> events, std::vector<Change>* changes) {
  ReleaseUnusedIds(changes);
  EventCounts counts;
  std::array<Edge, kEventsAtOnce> ends;
  while (!events.empty()) {
    const std::span<const Event> chunk = events.first(std::min(events.size(), kEventsAtOnce));
    Resolve(chunk, ends);
    Pipeline(
        chunk.size(), [&](size_t i) { PrefetchEntries(chunk[i].op, ends[i]); },
        [&](size_t i) { PrefetchRuns(chunk[i].op, ends[i]); },
        [&](size_t i) {
          const Event& event = chunk[i];
          const bool changed = Apply(event.op, ends[i], {event.time_ms, event.history, changes});
          ++(counts.*CountFor(event, ends[i], changed));
        });
    events = events.subspan(chunk.size());
  }
  return counts;
}

size_t Graph::Apply(std::span<const EdgeChange> changes) {
  const auto op = [&](size_t i) { return changes[i].sign > 0 ? Op::kAdd : Op::kRemove; };
  const auto ends = [&](size_t i) { return Edge{changes[i].u, changes[i].v}; };
  size_t count = 0;
  Pipeline(
      changes.size(), [&](size_t i) { PrefetchEntries(op(i), ends(i)); },
      [&](size_t i) { PrefetchRuns(op(i), ends(i)); },
      [&](size_t i) { count += Apply(op(i), ends(i)); });
  return count;
}

bool Graph::Apply(Op op, Edge ends, const Cause& cause) {
  if (op == Op::kClear) return Clear(cause);
  // Without keys there are no block records to clear.
  if (ends.u == kNoNode || op == Op::kClearBlocks) return false;
  if (op == Op::kRemoveNode) return RemoveNode(ends.u, cause);

  bool changed = false;
  if (IsAboutPair(op)) {
    changed = ends.v != kNoNode && ends.u != ends.v && state_->ApplyToPair(op, ends, cause);
  } else if (const bool hide = op == Op::kHideNode; state_->SetHidden(ends.u, hide)) {
    Report(cause, hide ? ChangeKind::kHide : ChangeKind::kShow, {ends.u, kNoNode});
    changed = true;
  }
  if (changed) state_->FinishChange();
  return changed;
}

bool Graph::RemoveNode(NodeId node, const Cause& cause, const Selection& selection) {
  const Effect effect = state_->RemoveFollowsOf(node, selection);
  if (!state_->RemoveExclusionsOf(node, selection) && !effect.changed) return false;
  Report(cause, ChangeKind::kNodeRemoved, {node, kNoNode}, effect.edge_changed);
  state_->FinishChange();
  return true;
}

bool Graph::Clear(const Cause& cause, const Selection& selection) {
  const uint64_t version = state_->follows.version();
  bool changed = false;
  for (NodeId node = 0; node < id_limit(); ++node) {
    changed |= state_->RemoveFollowsOf(node, selection).changed;
  }
  if (!changed) return false;
  Report(cause, ChangeKind::kCleared, {kNoNode, kNoNode}, state_->follows.version() != version);
  state_->FinishChange();
  return true;
}

void Graph::ReleaseUnusedIds(std::vector<Change>* changes) {
  State& state = *state_;
  const size_t unused = state.ids.name_count() - state.used;
  state.kept_for_readers = std::min(state.kept_for_readers, unused);
  const size_t enough = std::max<size_t>(state.bounds.unused_ids, id_limit() / 4);
  if (unused - state.kept_for_readers < enough || (changes != nullptr && state.unpublished)) return;

  std::vector<GraphPtr> held;
  for (const auto& version : state.versions) {
    if (GraphPtr pinned = version.lock()) held.push_back(std::move(pinned));
  }
  const std::vector<NodeId> released = state.ids.ReleaseIf([&](NodeId node) {
    const auto uses = [&](const GraphPtr& version) { return version->IsKnown(node); };
    return !state.marks[node].is_used() && std::ranges::none_of(held, uses);
  });
  state.kept_for_readers = unused - released.size();
  if (released.empty()) return;
  ++state.id_generation;
  state.unpublished = true;
  for (const NodeId node : released) {
    Report({.changes = changes}, ChangeKind::kIdReleased, {node, kNoNode});
  }
}

NodeId Graph::Intern(std::string_view name) {
  state_->unpublished = true;
  return state_->ids.Intern(IdTable::Key(name));
}

std::optional<NodeId> Graph::Lookup(std::string_view name) const {
  return state_->ids.view().Find(IdTable::Key(name));
}

void Graph::Resolve(std::span<const Event> events, std::span<Edge> ends) {
  assert(ends.size() >= events.size());
  IdTable& ids = state_->ids;
  const size_t names_before = ids.name_count();
  std::array<std::array<IdTable::Key, 2>, 4 * kPipelineGap> keys;
  const auto keys_of = [&](size_t i) -> auto& { return keys[i % keys.size()]; };
  Pipeline(
      events.size(),
      [&](size_t i) {
        ids.PrefetchSlot(*std::construct_at(&keys_of(i)[0], events[i].source));
        ids.PrefetchSlot(*std::construct_at(&keys_of(i)[1], events[i].target));
      },
      [&](size_t i) {
        for (const IdTable::Key& key : keys_of(i)) ids.PrefetchRecord(key);
      },
      [&](size_t i) {
        for (const IdTable::Key& key : keys_of(i)) ids.PrefetchLongName(key);
      },
      [&](size_t i) {
        const Op op = events[i].op;
        const auto find = [&](const IdTable::Key& key) {
          if (AddsToGraph(op)) return ids.Intern(key);
          return key.name.empty() ? kNoNode : ids.view().Find(key).value_or(kNoNode);
        };
        const auto& [source, target] = keys_of(i);
        if (!IsAboutPair(op)) {
          ends[i] = {find(source), kNoNode};
        } else if (source.hash == target.hash && source.name == target.name) {
          ends[i] = {kNoNode, kNoNode};
        } else {
          ends[i] = {find(source), find(target)};
        }
      });
  state_->unpublished |= ids.name_count() != names_before;
}

void Graph::PrefetchEntries(Op op, Edge ends) const {
  if (op != Op::kAdd && op != Op::kRemove) return;
  state_->follows.PrefetchEntries(ends.u, ends.v);
  if (!state_->has_unfollows()) return;
  state_->unfollows.pairs().PrefetchPair(ends.u, ends.v);
  if (op == Op::kAdd) return;
  state_->unfollows.lists().table().PrefetchEntry(ends.u);
  state_->unfollows.lists().table().PrefetchEntry(ends.v);
}

void Graph::PrefetchRuns(Op op, Edge ends) const {
  if (op != Op::kAdd && op != Op::kRemove) return;
  state_->follows.PrefetchRuns(ends.u, ends.v, op == Op::kRemove);
  if (op == Op::kAdd || !state_->has_unfollows()) return;
  const bool directed = state_->follows.directed();
  state_->unfollows.lists().PrefetchRun(ends.u, ends.v, /*search=*/directed);
  if (!directed) state_->unfollows.lists().PrefetchRun(ends.v, ends.u, /*search=*/false);
}

NodeId Graph::id_limit() const { return state_->ids.view().size(); }

std::string_view Graph::Name(NodeId node) const { return state_->ids.view().Name(node); }

std::vector<NodeId> Graph::Neighbors(NodeId node) const {
  return CopyOf(state_->follows.neighbors()[node]);
}

std::vector<NodeId> Graph::SourcesOf(Op op, NodeId node) const {
  if (op == Op::kBlock) return Pointing(state_->blocks[node], HasIn);
  assert(op == Op::kAdd);
  const NeighborList& contacts = state_->follows.contacts()[node];
  return state_->follows.directed() ? Pointing(contacts, HasIn) : CopyOf(contacts);
}

void Graph::RestoreContacts(NodeId node, std::span<const NodeId> contacts,
                            std::span<const Direction> directions) {
  state_->follows.Restore(node, contacts, directions);
}

bool Graph::RestoreExclusion(NodeId node, NodeId other, Exclusion why) {
  assert(why != Exclusion::kBlockedBy);
  State& state = *state_;
  if (node == other) return false;
  if (why == Exclusion::kBlocks) return !HasOut(state.blocks.Link(node, other));
  if (why == Exclusion::kDismissed) return state.dismissals.Add(node, other);
  const NeighborList& contacts = state.follows.contacts()[node];
  const bool follows =
      state.follows.directed() ? HasOut(contacts.DirectionOf(other)) : contacts.Contains(other);
  return !follows && state.unfollows.Add(node, other);
}

void Graph::RestoreMark(NodeId node, bool hidden, bool long_idle) {
  state_->SetHidden(node, hidden);
  // FinishRestore() takes this back unless the node is idle.
  state_->marks.Edit(node).long_idle = long_idle;
  state_->to_review.push_back(node);
}

void Graph::FinishRestore(uint64_t version) {
  state_->follows.FinishRestore(version);
  state_->ReviewMarks();
  state_->to_review.shrink_to_fit();
  state_->unpublished = true;
}

GraphPtr Graph::Publish() {
  State& state = *state_;
  if (std::exchange(state.unpublished, false)) {
    const auto version = std::make_shared<GraphVersion>();
    state.follows.Freeze(id_limit(), *version);
    version->blocks_ = state.blocks.table().Freeze();
    version->dismissed_ = state.dismissals.Freeze();
    version->unfollowed_ = state.unfollows.Freeze();
    version->marks_ = state.marks.Freeze();
    version->revision_ = state.revision;
    version->ids_ = state.ids.view();
    version->graph_memo_ = state.memo;
    version->id_generation_ = state.id_generation;
    std::erase_if(state.versions, [](const auto& old) { return old.expired(); });
    state.versions.push_back(version);

    GraphPtr replaced = version;  // Released after the lock.
    const MutexLock lock(state.mutex);
    state.published.swap(replaced);
  }
  state.Reclaim();
  return Pin();
}

GraphPtr Graph::Pin() const {
  const MutexLock lock(state_->mutex);
  return state_->published;
}

GraphMemory Graph::Measure(MemoryUse beside) {
  State& state = *state_;
  state.Reclaim();
  const MemoryUse memory = beside + state.follows.memory() + state.blocks.table().memory() +
                           state.dismissals.memory() + state.marks.memory() +
                           MemoryUse{.by_id = state.ids.MemoryBytes()};
  const double active_share = static_cast<double>(state.active) / std::max<NodeId>(id_limit(), 1);
  return {.held = (memory + state.unfollows.memory()).total(),
          .live = memory.other + static_cast<size_t>(active_share * memory.by_id)};
}

}  // namespace linkcast
