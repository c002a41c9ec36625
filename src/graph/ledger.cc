#include "graph/ledger.h"

#include <algorithm>
#include <iterator>
#include <optional>
#include <string>
#include <utility>

#include "event/partitioning.h"
#include "graph/pipeline.h"

namespace linkcast {
namespace {

// The counter that an event adds to.
using Outcome = uint64_t EventCounts::*;

Edge Reversed(Edge pair) { return {pair.v, pair.u}; }
bool IsResolved(Edge pair) { return pair.u != kNoNode && pair.v != kNoNode; }
Outcome RemovedIf(bool changed) { return changed ? &EventCounts::removed : &EventCounts::absent; }

// The kind of record that an op adds or removes one of.
std::optional<RecordKind> KindOf(Op op) {
  if (op == Op::kAdd || op == Op::kRemove) return RecordKind::kFollow;
  if (op == Op::kBlock || op == Op::kUnblock) return RecordKind::kBlock;
  if (op == Op::kHideNode || op == Op::kShowNode) return RecordKind::kHide;
  return std::nullopt;
}

// Whether the keyless event that does `op` to `pair` belongs to `scope`.
bool IsInScope(const Graph& graph, Op op, Edge pair, PartitionScope scope) {
  std::string scratch;
  const Event event{.op = op, .source = graph.Name(pair.u), .target = graph.Name(pair.v)};
  return scope.Covers(PartitionKey(event, graph.edge_mode(), scratch));
}

// Remembers the last few thousand keys removed, to tell the tombstone that follows a delete from
// one for a key never seen. It decides only how an event is counted, so it is not saved.
class RecentKeys {
 public:
  // Says whether the key was there.
  bool Add(std::string_view key) {
    const size_t hash = std::hash<std::string_view>()(key);
    return std::exchange(hashes_[hash % hashes_.size()], hash) == hash;
  }

 private:
  std::array<size_t, 4096> hashes_{};
};

// The records of one kind, and the rules that tie them to the Graph.
class Book {
 public:
  Book(Graph& graph, Op add, Op remove)
      : graph_(graph),
        add_(add),
        remove_(remove),
        both_ways_(add == Op::kAdd && graph.edge_mode() == EdgeMode::kUndirected) {}

  RecordTable& records() { return records_; }

  Outcome Apply(const Event& event, Edge ends, const RecordKey& key, const Cause& cause) {
    const Edge pair = add_ == Op::kHideNode ? Edge{ends.u, ends.u} : ends;
    if (!event.key.empty()) {
      return event.op == add_ ? Add(pair, key, cause) : Remove(event, pair, key, cause);
    }
    if (event.op == remove_ && records_.size() > 0 && IsResolved(pair)) ErasePair(pair);
    return CountFor(event, ends, graph_.Apply(event.op, ends, cause));
  }

  // Erases the records from and to `node`, before the Graph loses it.
  void EraseNode(NodeId node) {
    if (records_.size() == 0) return;
    records_.EraseSource(node);
    if (add_ == Op::kHideNode) return;
    for (const NodeId source : graph_.SourcesOf(add_, node)) records_.ErasePair({source, node});
  }

  void EraseAll() {
    for (NodeId node = 0; node < records_.source_limit(); ++node) records_.EraseSource(node);
  }

  // Erases the pair's records that belong to `scope`, and says whether what they back must go too.
  // If it has none, that depends on where an event without a key belongs.
  bool EraseInScope(Edge pair, PartitionScope scope) {
    std::vector<Record> records = records_.OfPair(pair);
    if (both_ways_) std::ranges::copy(records_.OfPair(Reversed(pair)), std::back_inserter(records));
    if (records.empty()) return IsInScope(graph_, add_, pair, scope);
    size_t erased = 0;
    for (const Record& record : records) {
      if (!scope.Covers(KeyOf(record))) continue;
      records_.Erase(record);
      ++erased;
    }
    return erased == records.size();
  }

  void RemoveWithPrefix(std::string_view prefix, PartitionScope scope, const Cause& cause) {
    for (NodeId node = 0; node < records_.source_limit(); ++node) {
      for (const Record& record : records_.OfSource(node)) {
        const std::string key = KeyOf(record);
        if (!key.starts_with(prefix) || !scope.Covers(key)) continue;
        records_.Erase(record);
        RemoveUnlessBacked(record.pair, cause);
      }
    }
  }

 private:
  std::string KeyOf(const Record& record) const {
    return records_.KeyOf(record, graph_.Name(record.pair.u));
  }

  bool IsBacked(Edge pair) {
    return records_.HasPair(pair) || (both_ways_ && records_.HasPair(Reversed(pair)));
  }

  bool RemoveUnlessBacked(Edge pair, const Cause& cause) {
    return !IsBacked(pair) && graph_.Apply(remove_, pair, cause);
  }

  Outcome Add(Edge pair, const RecordKey& key, const Cause& cause) {
    const std::optional<Record> old = records_.Find(key);
    if (old && old->pair == pair) {
      graph_.Apply(add_, pair, cause);  // Reports the repeat.
      return &EventCounts::duplicates;
    }
    if (old) records_.Erase(*old);
    if (!IsResolved(pair)) {
      if (old) RemoveUnlessBacked(old->pair, cause);
      return &EventCounts::self_loops;
    }

    // Turning a follow round must not make an edge come and go. That takes the removal first under
    // `mutual`, and the addition first otherwise.
    const bool removal_first = graph_.edge_mode() == EdgeMode::kMutual;
    if (old && removal_first) RemoveUnlessBacked(old->pair, cause);
    const bool was_keyless = !graph_.Apply(add_, pair, cause) && !both_ways_ && !IsBacked(pair);
    records_.Insert(pair, key);
    if (old && !removal_first) RemoveUnlessBacked(old->pair, cause);
    return was_keyless && !old ? &EventCounts::duplicates : &EventCounts::added;
  }

  Outcome Remove(const Event& event, Edge pair, const RecordKey& key, const Cause& cause) {
    const bool was_just_removed = recently_removed_.Add(key.text);
    if (const std::optional<Record> record = records_.Find(key)) {
      records_.Erase(*record);
      RemoveUnlessBacked(record->pair, cause);
      return &EventCounts::removed;
    }
    if (IsResolved(pair) && RemoveUnlessBacked(pair, cause)) return &EventCounts::removed;
    if (!event.history) return &EventCounts::unknown_keys;
    // It is a tombstone or, if it has both ends, perhaps a row that a filter never let in.
    if (was_just_removed) return &EventCounts::ignored;
    return event.target.empty() ? &EventCounts::unknown_keys : &EventCounts::absent;
  }

  void ErasePair(Edge pair) {
    records_.ErasePair(pair);
    if (both_ways_) records_.ErasePair(Reversed(pair));
  }

  Graph& graph_;
  const Op add_;
  const Op remove_;
  const bool both_ways_;
  RecordTable records_;
  RecentKeys recently_removed_;
};

}  // namespace

class Ledger::Impl {
 public:
  explicit Impl(Graph& graph)
      : graph_(graph),
        books_{Book(graph, Op::kAdd, Op::kRemove), Book(graph, Op::kBlock, Op::kUnblock),
               Book(graph, Op::kHideNode, Op::kShowNode)} {}

  Book& book(RecordKind kind) { return books_[static_cast<size_t>(kind)]; }

  size_t record_count() {
    size_t count = 0;
    for (Book& each : books_) count += each.records().size();
    return count;
  }

  EventCounts Apply(std::span<const Event> events, std::vector<Change>* changes) {
    EventCounts counts;
    const auto has_key = [](const Event& event) { return !event.key.empty(); };
    if (record_count() == 0 && std::ranges::none_of(events, has_key)) {
      counts = graph_.Apply(events, changes);
    } else {
      graph_.ReleaseUnusedIds(changes);
      for (size_t done = 0; done < events.size(); done += kEventsAtOnce) {
        ApplyChunk(events.subspan(done, std::min(kEventsAtOnce, events.size() - done)), changes,
                   counts);
      }
    }
    for (Book& each : books_) each.records().Reclaim();
    return counts;
  }

  GraphMemory Measure() {
    MemoryUse memory;
    for (Book& each : books_) {
      each.records().Reclaim();
      memory = memory + each.records().memory();
    }
    return graph_.Measure(memory);
  }

 private:
  void ApplyChunk(std::span<const Event> events, std::vector<Change>* changes,
                  EventCounts& counts) {
    graph_.Resolve(events, ends_);
    // Only follows come in such numbers that their records are worth asking for.
    const RecordTable& follows = book(RecordKind::kFollow).records();
    Pipeline(
        events.size(),
        [&](size_t i) {
          graph_.PrefetchEntries(events[i].op, ends_[i]);
          if (events[i].key.empty()) return;
          keys_[i] = PrepareKey(events[i], ends_[i]);
          follows.PrefetchEntries(keys_[i], ends_[i].u);
        },
        [&](size_t i) {
          graph_.PrefetchRuns(events[i].op, ends_[i]);
          follows.PrefetchRun(ends_[i].u);
        },
        [&](size_t i) {
          const Cause cause{events[i].time_ms, events[i].history, changes};
          ++(counts.*ApplyOne(events[i], ends_[i], keys_[i], cause));
        });
  }

  RecordKey PrepareKey(const Event& event, Edge ends) const {
    RecordKey key = RecordKey::Parse(event.key);
    if (key.shape() == KeyShape::kTid) {
      const bool is_source = ends.u != kNoNode && key.owner_name() == event.source;
      key.owner = is_source ? ends.u : graph_.Lookup(key.owner_name()).value_or(kNoNode);
    }
    return key;
  }

  Outcome ApplyOne(const Event& event, Edge ends, const RecordKey& key, const Cause& cause) {
    if (const std::optional<RecordKind> kind = KindOf(event.op)) {
      return book(*kind).Apply(event, ends, key, cause);
    }
    if (!HasScope(event.op)) return CountFor(event, ends, graph_.Apply(event.op, ends, cause));

    const PartitionScope scope = PartitionScope::Parse(event.key).value_or(PartitionScope());
    const size_t records_before = record_count();
    bool changed = false;
    if (event.op == Op::kClear) {
      changed = Clear(scope, cause);
    } else if (event.op == Op::kClearBlocks) {
      book(RecordKind::kBlock).RemoveWithPrefix(event.source, scope, cause);
    } else if (ends.u != kNoNode) {
      changed = RemoveNode(ends.u, scope, cause);
    }
    return RemovedIf(changed || record_count() < records_before);
  }

  bool Clear(PartitionScope scope, const Cause& cause) {
    if (scope.count > 1) return graph_.Clear(cause, SelectionOf(scope));
    book(RecordKind::kFollow).EraseAll();
    return graph_.Clear(cause);
  }

  bool RemoveNode(NodeId node, PartitionScope scope, const Cause& cause) {
    if (scope.count > 1) return graph_.RemoveNode(node, cause, SelectionOf(scope));
    for (Book& each : books_) each.EraseNode(node);
    return graph_.RemoveNode(node, cause);
  }

  // It erases the records of each pair that the Graph asks about.
  Graph::Selection SelectionOf(PartitionScope scope) {
    return [this, scope](Op op, Edge pair) {
      const std::optional<RecordKind> kind = KindOf(op);
      return kind ? book(*kind).EraseInScope(pair, scope) : IsInScope(graph_, op, pair, scope);
    };
  }

  Graph& graph_;
  std::array<Book, kRecordKinds.size()> books_;
  // Of the chunk being applied.
  std::array<Edge, kEventsAtOnce> ends_;
  std::array<RecordKey, kEventsAtOnce> keys_;
};

Ledger::Ledger(Graph& graph, EdgeMode mode) {
  graph.SetEdgeMode(mode);
  impl_ = std::make_unique<Impl>(graph);
}

Ledger::~Ledger() = default;

EventCounts Ledger::Apply(std::span<const Event> events, std::vector<Change>* changes) {
  return impl_->Apply(events, changes);
}

Ledger::Snapshot Ledger::TakeSnapshot() {
  Snapshot snapshot;
  for (const RecordKind kind : kRecordKinds) {
    snapshot[static_cast<size_t>(kind)] = impl_->book(kind).records().Freeze();
  }
  return snapshot;
}

RecordTable& Ledger::TableToRestore(RecordKind kind) { return impl_->book(kind).records(); }

size_t Ledger::record_count() const { return impl_->record_count(); }

bool Ledger::has_keys() const { return impl_->book(RecordKind::kFollow).records().size() > 0; }

GraphMemory Ledger::Measure() { return impl_->Measure(); }

}  // namespace linkcast
