#include "graph/ledger.h"

#include <algorithm>
#include <array>
#include <optional>
#include <string>

#include "base/bytes.h"
#include "event/event_batch.h"
#include "event/partitioning.h"
#include "graph/record_table.h"

namespace linkcast {
namespace {

constexpr size_t kSavedChunkBytes = size_t{1} << 20;
constexpr RecordTable::Slot kNone = RecordTable::kNone;

Edge Reversed(Edge pair) { return {pair.v, pair.u}; }

// The counter that an event adds to.
using Outcome = uint64_t EventCounts::*;

// Remembers the last few thousand keys removed, to tell the tombstone that follows a delete from
// one for a key never seen. It decides only how an event is counted, so it is not saved.
class RecentKeys {
 public:
  void Add(std::string_view key) { hashes_[Hash(key) % hashes_.size()] = Hash(key); }
  bool Contains(std::string_view key) const {
    return hashes_[Hash(key) % hashes_.size()] == Hash(key);
  }

 private:
  static size_t Hash(std::string_view key) { return std::hash<std::string_view>()(key); }

  std::array<size_t, 4096> hashes_{};
};

}  // namespace

// Under `undirected`, an edge without a record is a keyless one: the Graph alone holds it.
class Ledger::Impl {
 public:
  Impl(Graph& graph, EdgeMode mode) : graph_(graph), mode_(mode) {}

  EventCounts Apply(std::span<const Event> events, std::vector<Change>* changes) {
    EventCounts counts;
    while (!events.empty()) {
      const size_t plain = PlainPrefix(events);
      if (plain > 0) {
        counts += graph_.Apply(events.first(plain), changes);
      } else {
        ++(counts.*ApplyOne(events.front(), changes));
      }
      events = events.subspan(std::max<size_t>(plain, 1));
    }
    return counts;
  }

  bool Restore(const Event& record) {
    if (!CheckEvent(record).ok() || record.source == record.target) return false;
    const Edge pair{graph_.Intern(record.source), graph_.Intern(record.target)};
    const bool repeated = record.key.empty()
                              ? undirected() || Has(pair)
                              : records.FindKey(record.key) != kNone || FindKeyless(pair) != kNone;
    if (!repeated) records.Insert(pair, record.key);
    return !repeated;
  }

  RecordTable records;

 private:
  bool undirected() const { return mode_ == EdgeMode::kUndirected; }
  bool Has(Edge pair) const { return records.FindPair(pair) != kNone; }
  bool Backed(Edge pair) const {
    return mode_ == EdgeMode::kMutual ? Has(pair) && Has(Reversed(pair))
                                      : Has(pair) || Has(Reversed(pair));
  }
  // A keyless record is always the only one of its pair.
  RecordTable::Slot FindKeyless(Edge pair) const {
    const RecordTable::Slot slot = records.FindPair(pair);
    return slot != kNone && records.Key(slot).empty() ? slot : kNone;
  }
  std::optional<Edge> LookUp(const Event& event) const {
    if (event.source.empty() || event.target.empty()) return std::nullopt;
    const std::optional<NodeId> u = graph_.Lookup(event.source);
    const std::optional<NodeId> v = graph_.Lookup(event.target);
    if (!u || !v || *u == *v) return std::nullopt;
    return Edge{*u, *v};
  }

  // How many of the first events touch no record.
  size_t PlainPrefix(std::span<const Event> events) const {
    if (!undirected()) return 0;
    const auto touches_records = [any = records.size() > 0](const Event& event) {
      return !event.key.empty() || (any && event.op != Op::kAdd);
    };
    return std::ranges::find_if(events, touches_records) - events.begin();
  }

  Outcome ApplyOne(const Event& event, std::vector<Change>* changes) {
    if (event.op == Op::kAdd) return Add(event, changes);
    if (event.op == Op::kRemove) return event.key.empty() ? RemovePair(event) : RemoveKey(event);
    if (event.op != Op::kRemoveNode && event.op != Op::kClear) return &EventCounts::ignored;

    const PartitionScope scope = PartitionScope::Parse(event.key).value_or(PartitionScope());
    bool changed = false;
    if (event.op == Op::kClear) {
      for (NodeId node = 0; node < graph_.id_limit(); ++node) changed |= RemoveNode(node, scope);
    } else if (const std::optional<NodeId> node = graph_.Lookup(event.source)) {
      changed = RemoveNode(*node, scope);
    }
    return changed ? &EventCounts::removed : &EventCounts::absent;
  }

  Outcome Add(const Event& event, std::vector<Change>* changes) {
    const RecordTable::Slot old = event.key.empty() ? kNone : records.FindKey(event.key);
    if (event.source == event.target) {
      if (old != kNone) Drop(old);
      return &EventCounts::self_loops;
    }
    const Edge pair{graph_.Intern(event.source), graph_.Intern(event.target)};
    if (event.key.empty() ? Has(pair) : old != kNone && records.Pair(old) == pair) {
      return &EventCounts::duplicates;
    }

    // A moved record's edge is checked last, so that turning a follow round changes no edge.
    const std::optional<Edge> left = old == kNone ? std::nullopt : std::optional(records.Pair(old));
    if (left) records.Erase(old);
    const RecordTable::Slot keyless = event.key.empty() ? kNone : FindKeyless(pair);
    if (keyless != kNone) records.Erase(keyless);
    records.Insert(pair, event.key);
    const bool linked = Backed(pair) && graph_.AddEdge(pair.u, pair.v);
    if (changes != nullptr) {
      changes->push_back(
          {pair.u, pair.v, event.time_ms, ChangeKind::kFollow, event.history, linked});
    }
    if (left && !Backed(*left)) graph_.RemoveEdge(left->u, left->v);
    return keyless == kNone || left ? &EventCounts::added : &EventCounts::duplicates;
  }

  void Drop(RecordTable::Slot slot) {
    const Edge pair = records.Pair(slot);
    records.Erase(slot);
    if (!Backed(pair)) graph_.RemoveEdge(pair.u, pair.v);
  }

  bool DropAll(Edge pair) {
    const size_t before = records.size();
    while (Has(pair)) Drop(records.FindPair(pair));
    return records.size() < before;
  }

  Outcome RemovePair(const Event& event) {
    if (event.source == event.target) return &EventCounts::self_loops;
    const std::optional<Edge> pair = LookUp(event);
    if (!pair) return &EventCounts::absent;
    bool changed = DropAll(*pair);
    if (undirected()) {
      changed |= DropAll(Reversed(*pair));
      changed |= graph_.RemoveEdge(pair->u, pair->v);
    }
    return changed ? &EventCounts::removed : &EventCounts::absent;
  }

  Outcome RemoveKey(const Event& event) {
    const RecordTable::Slot slot = records.FindKey(event.key);
    if (slot != kNone) {
      Drop(slot);
    } else if (const std::optional<Edge> pair = LookUp(event); !pair || !DropKeyless(*pair)) {
      const bool expected = event.history && recently_removed_.Contains(event.key);
      recently_removed_.Add(event.key);
      return expected ? &EventCounts::ignored : &EventCounts::unknown_keys;
    }
    recently_removed_.Add(event.key);
    return &EventCounts::removed;
  }

  bool DropKeyless(Edge pair) {
    if (undirected()) return !Backed(pair) && graph_.RemoveEdge(pair.u, pair.v);
    const RecordTable::Slot slot = FindKeyless(pair);
    if (slot != kNone) Drop(slot);
    return slot != kNone;
  }

  bool RemoveNode(NodeId node, PartitionScope scope) {
    const auto in_scope = [&](Edge pair, std::string_view key) {
      if (scope.count == 1) return true;
      const Event event{.source = graph_.Name(pair.u), .target = graph_.Name(pair.v), .key = key};
      return scope.Covers(PartitionKey(event, mode_, scratch_));
    };
    bool changed = false;
    for (const RecordTable::Slot slot : records.OfNode(node)) {
      if (!in_scope(records.Pair(slot), records.Key(slot))) continue;
      Drop(slot);
      changed = true;
    }
    if (scope.count == 1) return graph_.RemoveNode(node) || changed;
    if (!undirected()) return changed;
    for (const NodeId neighbor : graph_.Neighbors(node)) {
      if (in_scope({node, neighbor}, {})) changed |= DropKeyless({node, neighbor});
    }
    return changed;
  }

  Graph& graph_;
  const EdgeMode mode_;
  RecentKeys recently_removed_;
  std::string scratch_;
};

absl::Status Ledger::Snapshot::Serialize(
    const GraphVersion& names, const std::function<absl::Status(std::string_view)>& write) const {
  std::string chunk;
  for (const auto& page : pages_) {
    for (size_t i = 0; i < RecordPage::kSize; ++i) {
      if (!page->InUse(i)) continue;
      const auto [source, target] = page->pairs[i];
      if (std::max(source, target) >= names.id_limit()) {
        return absl::InternalError("a record names a node that the graph has not published");
      }
      PutSized(names.Name(source), chunk);
      PutSized(names.Name(target), chunk);
      PutSized(page->Key(i), chunk);
      if (chunk.size() < kSavedChunkBytes) continue;
      RETURN_IF_ERROR(write(chunk));
      chunk.clear();
    }
  }
  return chunk.empty() ? absl::OkStatus() : write(chunk);
}

Ledger::Ledger(Graph& graph, EdgeMode mode) : impl_(std::make_unique<Impl>(graph, mode)) {}
Ledger::~Ledger() = default;

EventCounts Ledger::Apply(std::span<const Event> events, std::vector<Change>* changes) {
  return impl_->Apply(events, changes);
}

Ledger::Snapshot Ledger::TakeSnapshot() {
  Snapshot snapshot;
  snapshot.pages_ = impl_->records.Freeze();
  return snapshot;
}

absl::Status Ledger::Restore(std::string_view chunk) {
  while (!chunk.empty()) {
    Event record;
    if (!TakeSized(chunk, record.source) || !TakeSized(chunk, record.target) ||
        !TakeSized(chunk, record.key) || !impl_->Restore(record)) {
      return absl::DataLossError("a follow or keyed record is damaged");
    }
  }
  return absl::OkStatus();
}

size_t Ledger::record_count() const { return impl_->records.size(); }
bool Ledger::has_keys() const { return impl_->records.has_keys(); }
size_t Ledger::MemoryBytes() const { return impl_->records.MemoryBytes(); }

}  // namespace linkcast
