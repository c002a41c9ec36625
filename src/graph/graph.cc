#include "graph/graph.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <mutex>
#include <utility>

#include "base/prefetch.h"
#include "graph/list_editor.h"
#include "graph/list_tables.h"

namespace linkcast {
namespace {

// How many items ahead each stage of a batch asks for its memory.
constexpr size_t kAhead = 8;
// Events are turned into changes this many at a time.
constexpr size_t kChunk = 512;

// Runs three stages over [0, count), each kAhead items behind the one before.
template <typename First, typename Second, typename Third>
void Pipeline(size_t count, First&& first, Second&& second, Third&& third) {
  for (size_t i = 0; i < count + 2 * kAhead; ++i) {
    if (i < count) first(i);
    if (i - kAhead < count) second(i - kAhead);
    if (i - 2 * kAhead < count) third(i - 2 * kAhead);
  }
}

// Asks for the end of the run that `node` belongs in, and for its start if it will be searched.
void PrefetchRun(const NeighborList& list, NodeId node, bool search) {
  const NeighborList& run = list.is_hub() ? list.RunFor(node).list : list;
  const auto* ids = static_cast<const NodeId*>(run.data);
  Prefetch(ids + run.size);
  if (!search) return;
  constexpr uint32_t kLine = 64 / sizeof(NodeId);
  for (uint32_t line = 0; line < 4; ++line) {
    Prefetch(ids + std::min(line * kLine, run.size));
  }
}

}  // namespace

struct Graph::State {
  // Makes `lists` writable. The first change after a version pays for this.
  void Open() {
    if (table != nullptr) [[likely]]
      return;
    table = &tables->Open(log.view(), ids.view().size());
    lists = table->lists.data();
  }

  NodeId Intern(const IdTable::Key& key) {
    const NodeId node = ids.Intern(key);
    if (node >= table->lists.size()) {
      table->lists.Reserve(size_t{node} + 1);
      lists = table->lists.data();
    }
    return node;
  }

  bool Add(NodeId u, NodeId v) {
    NeighborList& first = lists[u];
    NeighborList& second = lists[v];
    const bool shorter = first.size <= second.size;
    if (u == v || (shorter ? first : second).Contains(shorter ? v : u)) return false;
    node_count += (first.size == 0) + (second.size == 0);
    editor.Add(first, v);
    editor.Add(second, u);
    tiers.NoteGrowth(u, first.size);
    tiers.NoteGrowth(v, second.size);
    ++edge_count;
    log.Append({u, v, +1});
    return true;
  }

  bool Remove(NodeId u, NodeId v) {
    if (!editor.Remove(lists[u], v)) return false;
    node_count -= lists[u].size == 0;
    RemoveSecondHalf(u, v);
    return true;
  }

  void RemoveSecondHalf(NodeId u, NodeId v) {
    editor.Remove(lists[v], u);
    node_count -= lists[v].size == 0;
    --edge_count;
    log.Append({u, v, -1});
  }

  // Calls done(i, changed) for each change.
  template <typename Done>
  void ApplyChanges(std::span<const EdgeChange> changes, Done&& done) {
    Pipeline(
        changes.size(),
        [&](size_t i) {
          Prefetch(&lists[changes[i].u]);
          Prefetch(&lists[changes[i].v]);
        },
        [&](size_t i) {
          const auto [u, v, sign] = changes[i];
          const bool shorter = lists[u].size <= lists[v].size;
          PrefetchRun(lists[u], v, sign < 0 || shorter);
          PrefetchRun(lists[v], u, sign < 0 || !shorter);
        },
        [&](size_t i) {
          const auto [u, v, sign] = changes[i];
          done(i, sign > 0 ? Add(u, v) : Remove(u, v));
        });
  }

  // For at most kChunk additions and removals of edges.
  void ApplyEdgeEvents(std::span<const Event> events, EventCounts& counts,
                       std::vector<Change>* out) {
    std::array<std::array<IdTable::Key, 2>, 4 * kAhead> keys;
    std::array<EdgeChange, kChunk> changes;
    std::array<const Event*, kChunk> causes;
    size_t count = 0;
    Pipeline(
        events.size(),
        [&](size_t i) {
          auto& pair = keys[i % keys.size()];
          ids.PrefetchSlot(*std::construct_at(&pair[0], events[i].source));
          ids.PrefetchSlot(*std::construct_at(&pair[1], events[i].target));
        },
        [&](size_t i) {
          for (const IdTable::Key& key : keys[i % keys.size()]) ids.PrefetchRecord(key);
        },
        [&](size_t i) {
          const auto& [source, target] = keys[i % keys.size()];
          causes[count] = &events[i];
          if (source.hash == target.hash && source.name == target.name) {
            ++counts.self_loops;
          } else if (events[i].op == Op::kAdd) {
            changes[count++] = {Intern(source), Intern(target), +1};
          } else if (const auto u = ids.view().Find(source), v = ids.view().Find(target); u && v) {
            changes[count++] = {*u, *v, -1};
          } else {
            ++counts.absent;
          }
        });
    ApplyChanges(std::span(changes).first(count), [&](size_t i, bool changed) {
      if (out != nullptr && (changed || changes[i].sign > 0)) {
        const ChangeKind added = changed ? ChangeKind::kFollow : ChangeKind::kRepeat;
        out->push_back({changes[i].u, changes[i].v, causes[i]->time_ms,
                        changes[i].sign > 0 ? added : ChangeKind::kUnfollow, causes[i]->history,
                        changed});
      }
      if (changes[i].sign < 0) {
        ++(changed ? counts.removed : counts.absent);
        return;
      }
      ++(changed ? counts.added : counts.duplicates);
    });
  }

  // Versions share this, so that they can outlive the Graph.
  std::shared_ptr<ListTables> tables = std::make_shared<ListTables>();
  ListEditor editor{tables->pool()};
  ListTables::Table* table = nullptr;  // Null when nothing has changed since the last version.
  NeighborList* lists = nullptr;
  IdTable ids;
  DegreeTiers tiers;
  ChangeLog log;
  size_t node_count = 0;
  size_t edge_count = 0;

  alignas(64) mutable std::mutex mutex;  // Off the writer's cache lines.
  GraphPtr published;
  std::atomic<size_t> memory_bytes = 0;
};

Graph::Graph() : state_(std::make_unique<State>()) {
  state_->Open();
  Publish();
}

Graph::~Graph() = default;

EventCounts Graph::Apply(std::span<const Event> events, std::vector<Change>* out) {
  EventCounts counts;
  while (!events.empty()) {
    state_->Open();
    size_t count = 0;
    while (count < std::min(events.size(), kChunk) &&
           (events[count].op == Op::kAdd || events[count].op == Op::kRemove)) {
      ++count;
    }
    if (count > 0) {
      state_->ApplyEdgeEvents(events.first(count), counts, out);
    } else if (events[0].op == Op::kClear) {
      ++(Clear() ? counts.removed : counts.absent);
    } else if (events[0].op != Op::kRemoveNode) {
      ++counts.ignored;
    } else {
      const std::optional<NodeId> node = Lookup(events[0].source);
      ++(node && RemoveNode(*node) ? counts.removed : counts.absent);
    }
    events = events.subspan(std::max<size_t>(count, 1));
  }
  return counts;
}

size_t Graph::Apply(std::span<const EdgeChange> changes) {
  state_->Open();
  size_t count = 0;
  state_->ApplyChanges(changes, [&](size_t, bool changed) { count += changed; });
  return count;
}

NodeId Graph::Intern(std::string_view name) {
  state_->Open();
  return state_->Intern(IdTable::Key(name));
}

std::optional<NodeId> Graph::Lookup(std::string_view name) const {
  return state_->ids.view().Find(IdTable::Key(name));
}

NodeId Graph::id_limit() const { return state_->ids.view().size(); }

std::string_view Graph::Name(NodeId node) const { return state_->ids.view().Name(node); }

std::vector<NodeId> Graph::Neighbors(NodeId node) const { return CopyOf(state_->lists[node]); }

bool Graph::AddEdge(NodeId u, NodeId v) {
  state_->Open();
  return state_->Add(u, v);
}

bool Graph::RemoveEdge(NodeId u, NodeId v) {
  state_->Open();
  return state_->Remove(u, v);
}

bool Graph::RemoveNode(NodeId node) {
  State& state = *state_;
  state.Open();
  NeighborList& list = state.lists[node];
  if (list.size == 0) return false;
  list.ForEachRun([&](std::span<const NodeId> run) {
    for (const NodeId neighbor : run) state.RemoveSecondHalf(node, neighbor);
  });
  state.editor.Clear(list);
  --state.node_count;
  return true;
}

bool Graph::Clear() {
  const bool had_edges = state_->edge_count > 0;
  for (NodeId node = 0; state_->edge_count > 0; ++node) RemoveNode(node);
  return had_edges;
}

void Graph::RestoreNeighbors(NodeId node, std::span<const NodeId> neighbors) {
  state_->Open();
  state_->editor.Assign(state_->lists[node], neighbors);
  state_->tiers.Note(node, neighbors.size());
}

void Graph::FinishRestore(uint64_t version) {
  State& state = *state_;
  state.Open();
  size_t ends = 0;
  for (const NeighborList& list : std::span(state.lists, state.ids.view().size())) {
    ends += list.size;
    state.node_count += list.size > 0;
  }
  state.edge_count = ends / 2;
  state.log = ChangeLog(version);
  state.tables->ForgetVersions();
}

GraphPtr Graph::Publish() {
  State& state = *state_;
  if (state.table == nullptr) return state.published;

  struct Held {
    ~Held() { table->held.store(false, std::memory_order_release); }
    std::shared_ptr<ListTables> tables;
    ListTables::Table* table;
    GraphVersion graph;
  };
  const auto held = std::make_shared<Held>();
  held->tables = state.tables;
  held->table = &state.tables->Freeze(state.log.view().end());
  held->graph.lists_ = state.lists;
  held->graph.node_count_ = state.node_count;
  held->graph.edge_count_ = state.edge_count;
  held->graph.ids_ = state.ids.view();
  held->graph.changes_ = state.log.view();
  held->graph.degree_tiers_ = state.tiers.view();
  state.table = nullptr;
  state.memory_bytes =
      state.tables->MemoryBytes() + state.ids.MemoryBytes() + state.tiers.MemoryBytes();

  GraphPtr graph(held, &held->graph);
  GraphPtr replaced = graph;  // Released after the lock.
  const std::lock_guard lock(state.mutex);
  state.published.swap(replaced);
  return graph;
}

GraphPtr Graph::Pin() const {
  const std::lock_guard lock(state_->mutex);
  return state_->published;
}

size_t Graph::MemoryBytes() const { return state_->memory_bytes; }

}  // namespace linkcast
