#include "score/row_cache.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>
#include <list>
#include <optional>
#include <utility>

#include "base/mutex.h"
#include "base/random.h"
#include "score/diff_pool.h"
#include "score/row_tracker.h"

namespace linkcast {
namespace {

// This part of the memory is set aside for the diffs that rows share.
constexpr size_t kMemoryPerDiffByte = 4;
// A slot's share of the list and the hash map that hold it.
constexpr size_t kSlotOverheadBytes = 96;
// A tracked row is idle once this many queries, and a few sweeps, have passed it by.
constexpr uint64_t kIdleQueries = 100'000;
constexpr uint64_t kIdleSweeps = 4;

struct RowKey {
  RowKey(NodeId given_node, const Index& index, uint32_t given_max_degree)
      : node(given_node), max_degree(given_max_degree), base(index.base), form(index.form) {}

  uint64_t Hash() const {
    const uint64_t index = static_cast<uint64_t>(base) << 8 | static_cast<uint64_t>(form);
    return Mix((uint64_t{node} << 32 | max_degree) ^ index << 16);
  }
  friend bool operator==(const RowKey&, const RowKey&) = default;

  NodeId node;
  uint32_t max_degree;
  Base base;
  Form form;
};

struct HashRowKey {
  size_t operator()(const RowKey& key) const { return key.Hash(); }
};

// Some rows, and what searching for all of their lists would cost.
struct Headcount {
  int64_t rows = 0;
  WorkCost search_cost = 0;
};

struct Slot {
  explicit Slot(const RowKey& given_key) : key(given_key) {}

  const RowKey key;
  RowTracker tracker;  // Belongs to the query that has set `in_use`.

  bool in_use = false;
  bool tracked = false;
  uint64_t last_use = 0;
  // As of its last use.
  size_t bytes = 0;
  std::optional<Cohort> cohort;  // If it has a row.
  WorkCost search_cost = 0;
};

// Slots in order of use, the latest last.
struct Tier {
  std::list<Slot> slots;
  size_t bytes = 0;
};

}  // namespace

struct RowCache::State {
  using Position = std::list<Slot>::iterator;

  struct Claim {
    Slot* slot = nullptr;
    bool tracked = false;
    WorkCost worth = 0;  // As in DiffPool::Get.
  };

  explicit State(Options given)
      : options(given),
        row_limit(given.memory_bytes - given.memory_bytes / kMemoryPerDiffByte),
        diffs(given.memory_bytes / kMemoryPerDiffByte) {}

  // Finds or makes the slot of `key`, if it deserves one and can serve a query on `version` now.
  Claim Acquire(const RowKey& key, uint64_t version, RowUse use) {
    const MutexLock lock(mutex);
    ++clock;
    auto found = positions.find(key);
    if (found == positions.end()) {
      if ((!use.track && !IsFrequent(key)) || !HasRoom()) {
        stats.recomputations += use.track ? 1 : 0;
        return {};
      }
      found = positions.emplace(key, frequent.slots.emplace(frequent.slots.end(), key)).first;
    }
    Slot& slot = *found->second;
    MoveToEnd(found->second, use.track || slot.tracked);
    // A query never waits for another that is using the row, and a row never goes back.
    if (slot.in_use || (slot.cohort && slot.cohort->version > version)) {
      stats.recomputations += use.track ? 1 : 0;
      return {};
    }
    slot.in_use = true;
    if (!slot.cohort || slot.cohort->version == version) return {&slot, slot.tracked};
    const Headcount& cohort = cohorts[*slot.cohort];
    const int64_t others = std::min<int64_t>(use.peers, cohort.rows) - 1;
    return {&slot, slot.tracked, slot.search_cost + cohort.search_cost / cohort.rows * others};
  }

  void Release(Slot& slot, const Index& index, RowTracker::Effort effort) {
    const TrackedRow* row = slot.tracker.row();
    const size_t bytes =
        sizeof(Slot) + kSlotOverheadBytes + (row != nullptr ? row->MemoryBytes() : 0);
    std::list<Slot> evicted;  // Freed after the lock.
    const MutexLock lock(mutex);
    slot.in_use = false;
    stats.incremental_updates += effort.caught_up ? 1 : 0;
    stats.recomputations += effort.searched ? 1 : 0;
    if (!effort.caught_up && !effort.searched) return;

    if (row != nullptr && !slot.cohort) expected_bytes = bytes;
    LeaveCohort(slot);
    if (row != nullptr) JoinCohort(slot, {row->version(), index}, slot.tracker.search_cost());
    TierOf(slot).bytes += bytes - std::exchange(slot.bytes, bytes);
    while (frequent.bytes + tracked.bytes > row_limit) {
      const std::optional<Position> victim = ChooseVictim();
      if (!victim) break;
      Slot& gone = **victim;
      stats.evictions += gone.cohort ? 1 : 0;
      LeaveCohort(gone);
      positions.erase(gone.key);
      TierOf(gone).bytes -= gone.bytes;
      evicted.splice(evicted.end(), TierOf(gone).slots, *victim);
    }
  }

  void JoinCohort(Slot& slot, const Cohort& cohort, WorkCost search_cost)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    slot.cohort = cohort;
    slot.search_cost = search_cost;
    Headcount& count = cohorts[cohort];
    count = {count.rows + 1, count.search_cost + search_cost};
    ++stats.rows;
  }

  void LeaveCohort(Slot& slot) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (!slot.cohort) return;
    const auto count = cohorts.find(*slot.cohort);
    count->second.search_cost -= slot.search_cost;
    if (--count->second.rows == 0) cohorts.erase(count);
    slot.cohort.reset();
    --stats.rows;
  }

  void MoveToEnd(Position position, bool of_tracked) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    Slot& slot = *position;
    Tier& from = TierOf(slot);
    slot.tracked = of_tracked;
    Tier& to = TierOf(slot);
    to.slots.splice(to.slots.end(), from.slots, position);
    from.bytes -= slot.bytes;
    to.bytes += slot.bytes;
    slot.last_use = clock;
  }

  Tier& TierOf(const Slot& slot) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    return slot.tracked ? tracked : frequent;
  }

  // An idle tracked row, or else the ordinary one that was used longest ago, or else the tracked
  // one that was used last. A sweep over more rows than fit thus keeps the same ones each time.
  std::optional<Position> ChooseVictim() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (HasIdleTracked()) return tracked.slots.begin();
    const auto oldest = std::ranges::find(frequent.slots, false, &Slot::in_use);
    if (oldest != frequent.slots.end()) return oldest;
    const auto newest = std::find_if(tracked.slots.rbegin(), tracked.slots.rend(),
                                     [](const Slot& slot) { return !slot.in_use; });
    if (newest != tracked.slots.rend()) return std::next(newest).base();
    return std::nullopt;
  }

  // A key is forgotten when another takes its place in the table, so only recent queries count.
  // That happens only by chance, or two keys that are asked for in turn would keep each other out.
  bool IsFrequent(const RowKey& key) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    const uint64_t hash = key.Hash();
    auto& [last_hash, count] = recent[hash % recent.size()];
    constexpr uint64_t kClashesToForget = 4;
    if (last_hash != hash && count > 0 && Mix(clock) % kClashesToForget != 0) return false;
    count = std::exchange(last_hash, hash) == hash ? count + 1 : 1;
    if (count < options.track_after) return false;
    count = 0;
    return true;
  }

  // Tracked rows in use do not evict each other: a sweep over more watched nodes than fit would
  // otherwise build every row every time.
  bool HasRoom() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    // The next row may be smaller, so what is expected of it fades over this many refusals.
    constexpr size_t kRefusalsToFade = 4096;
    if (tracked.bytes + expected_bytes < row_limit || HasIdleTracked()) return true;
    expected_bytes -= std::min(expected_bytes, expected_bytes / kRefusalsToFade + 1);
    return false;
  }

  bool HasIdleTracked() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (tracked.slots.empty()) return false;
    const Slot& oldest = tracked.slots.front();
    return !oldest.in_use &&
           clock - oldest.last_use > kIdleQueries + kIdleSweeps * tracked.slots.size();
  }

  const Options options;
  const size_t row_limit;
  DiffPool diffs;

  mutable Mutex mutex;  // Also guards the slots, but for their trackers.
  absl::flat_hash_map<RowKey, Position, HashRowKey> positions ABSL_GUARDED_BY(mutex);
  absl::flat_hash_map<Cohort, Headcount> cohorts ABSL_GUARDED_BY(mutex);
  Tier frequent ABSL_GUARDED_BY(mutex);
  Tier tracked ABSL_GUARDED_BY(mutex);
  std::array<std::pair<uint64_t, uint32_t>, 4096> recent ABSL_GUARDED_BY(mutex){};
  uint64_t clock ABSL_GUARDED_BY(mutex) = 0;  // Counts queries.
  size_t expected_bytes ABSL_GUARDED_BY(mutex) = 0;
  Stats stats ABSL_GUARDED_BY(mutex);
};

RowCache::RowCache(Options options) : state_(std::make_unique<State>(options)) {}
RowCache::~RowCache() = default;

bool RowCache::HasRows(const Index& index) { return IsWeighted(index.base); }

absl::StatusOr<Ranking> RowCache::TopK(Scorer& scorer, const GraphVersion& graph, NodeId node,
                                       const Index& index, const TopKQuery& query, RowUse use) {
  // Among given candidates a search is cheap, and the leaders are of no help.
  const bool suits_row = state_->options.memory_bytes > 0 && HasRows(index) &&
                         !query.filter.candidates && query.k > 0 &&
                         query.k <= RowTracker::kMostLinks;
  const State::Claim claim =
      suits_row ? state_->Acquire({node, index, query.filter.max_degree}, graph.version(), use)
                : State::Claim();
  if (claim.slot == nullptr) return scorer.TopK(graph, node, index, query);

  RowTracker::Effort effort;
  std::optional<Ranking> ranking =
      claim.slot->tracker.TopK({graph, node, index, query, claim.tracked, use.peers, claim.worth},
                               state_->diffs, scorer.workspace(), effort);
  state_->Release(*claim.slot, index, effort);
  if (!ranking) return absl::CancelledError("the query was cancelled");
  return *std::move(ranking);
}

void RowCache::Untrack(NodeId node, const Index& index, uint32_t max_degree) {
  const MutexLock lock(state_->mutex);
  const auto found = state_->positions.find(RowKey(node, index, max_degree));
  if (found != state_->positions.end()) state_->MoveToEnd(found->second, /*of_tracked=*/false);
}

RowCache::Stats RowCache::stats() const {
  const MutexLock lock(state_->mutex);
  Stats stats = state_->stats;
  const size_t row_bytes = state_->frequent.bytes + state_->tracked.bytes;
  stats.memory_bytes = row_bytes + state_->diffs.memory_bytes();
  stats.nearly_full = state_->tracked.bytes >= state_->row_limit / 10 * 9;
  return stats;
}

}  // namespace linkcast
