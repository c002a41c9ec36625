#include "score/row_cache.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>
#include <list>
#include <mutex>
#include <optional>
#include <utility>

#include "base/random.h"
#include "score/tracked_row.h"

namespace linkcast {
namespace {

enum class Method : uint8_t { kNone, kIncremental, kRecompute };

// Decides, for one node, between catching its row up, building it anew and doing without.
//
// A row earns credit by the time it saves against the cold path, plus a sixteenth of a cold query
// each time it is asked, and spends it on costly catch-ups and builds. So whatever the backlogs,
// tracking a node costs little more over time than not tracking it.
class Tracker {
 public:
  // Nothing if the cold path has to answer.
  std::optional<Ranking> TopK(const GraphVersion& graph, NodeId node, const Index& index,
                              const TopKQuery& query, Workspace& workspace, Method& method) {
    if (graph.version() < version_) return std::nullopt;
    const uint64_t backlog = graph.version() - std::exchange(version_, graph.version());
    Earn(cold_cost_ / 16);
    if (row_ && backlog > 0) {
      method = Method::kIncremental;
      CatchUp(graph, backlog, query.limit, workspace);
    }
    if (!row_) {
      method = Method::kRecompute;
      if (ShouldBuild(backlog, query.limit)) Build(graph, node, index, query.limit, workspace);
    }
    if (!row_) return std::nullopt;
    return Ranking{row_->TopK(graph, query)};
  }

  size_t MemoryBytes() const { return row_ ? row_->MemoryBytes() : 0; }

 private:
  // Below this a catch-up takes microseconds, and is made whatever the alternative costs.
  static constexpr int64_t kNegligibleCost = 10'000;

  void Earn(int64_t cost) { credit_ = std::min(credit_ + cost, 2 * build_cost_); }

  void CatchUp(const GraphVersion& graph, uint64_t backlog, const WorkLimit& limit,
               Workspace& workspace) {
    const uint64_t allowance = std::max(cold_cost_ + credit_, kNegligibleCost);
    const TrackedRow::Attempt attempt =
        row_->CatchUp(graph, std::min(allowance, limit.budget), workspace);
    Earn((attempt.done ? cold_cost_ : 0) - static_cast<int64_t>(attempt.cost));
    if (attempt.done) {
      credit_ = std::max<int64_t>(credit_, 0);
    } else {
      row_.reset();
      failed_backlog_ = backlog;
    }
  }

  bool ShouldBuild(uint64_t backlog, const WorkLimit& limit) {
    // After a build that the budget stopped, only an occasional query tries again.
    if (limit.budget <= failed_budget_ && ++refusals_ % 64 != 0) return false;
    if (build_cost_ == 0 || backlog <= failed_backlog_ / 16) return true;
    // One costly event says little about the next, but a long backlog is likely to come again.
    return credit_ >= build_cost_ - cold_cost_ &&
           backlog < std::max<uint64_t>(failed_backlog_ / 2, 32);
  }

  void Build(const GraphVersion& graph, NodeId node, const Index& index, const WorkLimit& limit,
             Workspace& workspace) {
    Meter meter(limit);
    row_ = TrackedRow::Build(graph, node, index, meter, workspace);
    failed_budget_ = row_ || meter.cancelled() ? 0 : limit.budget;
    if (!row_) return;
    const bool first = build_cost_ == 0;
    cold_cost_ = row_->cold_cost();
    build_cost_ = row_->build_cost();
    credit_ = first ? cold_cost_ : std::max<int64_t>(credit_ - (build_cost_ - cold_cost_), 0);
  }

  std::optional<TrackedRow> row_;
  uint64_t version_ = 0;  // Of the last query.
  int64_t cold_cost_ = 0;
  int64_t build_cost_ = 0;
  int64_t credit_ = 0;
  uint64_t failed_backlog_ = 0;
  uint64_t failed_budget_ = 0;
  uint32_t refusals_ = 0;
};

struct Slot {
  std::mutex mutex;  // Guards `tracker`. The cache's mutex guards the rest.
  Tracker tracker;
  uint64_t key = 0;
  size_t bytes = 0;
  uint64_t last_use = 0;
  bool tracked = false;
  bool resident = true;
};

// Slots in order of use, the latest last.
struct Tier {
  std::list<std::shared_ptr<Slot>> slots;
  size_t bytes = 0;
};

uint64_t SlotKey(NodeId node, const Index& index) {
  return uint64_t{node} << 16 | static_cast<uint64_t>(index.base) << 8 |
         static_cast<uint64_t>(index.form);
}

}  // namespace

struct RowCache::State {
  using Position = std::list<std::shared_ptr<Slot>>::iterator;

  // Finds or makes the slot of `key`, if it deserves one.
  std::shared_ptr<Slot> Acquire(uint64_t key, bool track) {
    const std::lock_guard lock(mutex);
    ++clock;
    auto found = positions.find(key);
    if (found == positions.end()) {
      if ((!track && !IsFrequent(key)) || !HasRoom()) return nullptr;
      frequent.slots.push_back(std::make_shared<Slot>());
      frequent.slots.back()->key = key;
      found = positions.emplace(key, std::prev(frequent.slots.end())).first;
    }
    MoveToEnd(found->second, track || (*found->second)->tracked);
    return *found->second;
  }

  void MoveToEnd(Position position, bool of_tracked) {
    Slot& slot = **position;
    Tier& from = TierOf(slot);
    slot.tracked = of_tracked;
    Tier& to = TierOf(slot);
    to.slots.splice(to.slots.end(), from.slots, position);
    from.bytes -= slot.bytes;
    to.bytes += slot.bytes;
    slot.last_use = clock;
  }

  void Release(Slot& slot, size_t bytes, Method method) {
    std::list<std::shared_ptr<Slot>> evicted;  // Freed after the lock.
    const std::lock_guard lock(mutex);
    stats.incremental_updates += method == Method::kIncremental;
    stats.recomputations += method == Method::kRecompute;
    if (!slot.resident) return;
    if (slot.bytes == 0) expected_bytes = bytes;
    TierOf(slot).bytes += bytes - std::exchange(slot.bytes, bytes);
    while (frequent.bytes + tracked.bytes > options.memory_bytes) {
      const Position victim = HasIdleTracked()          ? tracked.slots.begin()
                              : !frequent.slots.empty() ? frequent.slots.begin()
                                                        : std::prev(tracked.slots.end());
      Slot& gone = **victim;
      gone.resident = false;
      positions.erase(gone.key);
      TierOf(gone).bytes -= gone.bytes;
      evicted.splice(evicted.end(), TierOf(gone).slots, victim);
      ++stats.evictions;
    }
  }

  Tier& TierOf(const Slot& slot) { return slot.tracked ? tracked : frequent; }

  // A key is forgotten when another takes its place in the table, so only recent queries count.
  bool IsFrequent(uint64_t key) {
    auto& [last_key, count] = recent[Mix(key) % recent.size()];
    count = std::exchange(last_key, key) == key ? count + 1 : 1;
    if (count < options.track_after) return false;
    count = 0;
    return true;
  }

  // Tracked rows in use do not evict each other: a sweep over more watched nodes than fit would
  // otherwise build every row every time.
  bool HasRoom() {
    if (tracked.bytes + expected_bytes < options.memory_bytes || HasIdleTracked()) return true;
    expected_bytes -= expected_bytes / 256;  // The next row may be smaller.
    return false;
  }
  bool HasIdleTracked() const {
    constexpr uint64_t kIdleQueries = 100'000;
    return !tracked.slots.empty() &&
           clock - tracked.slots.front()->last_use > kIdleQueries + 4 * tracked.slots.size();
  }

  Options options;
  mutable std::mutex mutex;
  absl::flat_hash_map<uint64_t, Position> positions;
  Tier frequent;
  Tier tracked;
  std::array<std::pair<uint64_t, uint32_t>, 2048> recent{};
  uint64_t clock = 0;
  size_t expected_bytes = 0;
  Stats stats;
};

RowCache::RowCache(Options options) : state_(std::make_unique<State>()) {
  state_->options = options;
}

RowCache::~RowCache() = default;

bool RowCache::HasRows(const Index& index) { return IsWeighted(index.base); }

absl::StatusOr<Ranking> RowCache::TopK(Scorer& scorer, const GraphVersion& graph, NodeId node,
                                       const Index& index, const TopKQuery& query, bool track) {
  // Among given candidates the cold path is cheap, so such a query earns no row.
  const bool wants_row =
      HasRows(index) && state_->options.memory_bytes > 0 && (track || !query.filter.candidates);
  const std::shared_ptr<Slot> slot =
      wants_row ? state_->Acquire(SlotKey(node, index), track) : nullptr;
  // A query never waits for another that is using the row.
  if (const auto lock =
          slot ? std::unique_lock(slot->mutex, std::try_to_lock) : std::unique_lock<std::mutex>()) {
    Method method = Method::kNone;
    std::optional<Ranking> ranking =
        slot->tracker.TopK(graph, node, index, query, scorer.workspace(), method);
    state_->Release(*slot, sizeof(Slot) + slot->tracker.MemoryBytes(), method);
    if (ranking) return *std::move(ranking);
  } else if (track && wants_row) {
    const std::lock_guard stats_lock(state_->mutex);
    ++state_->stats.recomputations;
  }
  return scorer.TopK(graph, node, index, query);
}

void RowCache::Untrack(NodeId node, const Index& index) {
  const std::lock_guard lock(state_->mutex);
  const auto found = state_->positions.find(SlotKey(node, index));
  if (found != state_->positions.end()) state_->MoveToEnd(found->second, /*of_tracked=*/false);
}

RowCache::Stats RowCache::stats() const {
  const std::lock_guard lock(state_->mutex);
  Stats stats = state_->stats;
  stats.rows = state_->positions.size();
  stats.memory_bytes = state_->frequent.bytes + state_->tracked.bytes;
  return stats;
}

}  // namespace linkcast
