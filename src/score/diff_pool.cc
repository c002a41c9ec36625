#include "score/diff_pool.h"

#include <algorithm>
#include <cassert>

#include "score/weights.h"

namespace linkcast {
namespace {

constexpr WorkCost kDiffStartCost = 200;
constexpr WorkCost kLoggedChangeCost = 80;
constexpr WorkCost kAdjacentEndCost = 6;
constexpr WorkCost kUnaffordable = WorkCost{1} << 60;
// A diff is made if it costs at most this share of its worth.
constexpr double kMostOverhead = 0.5;
// Its entries are found by 32-bit offsets.
constexpr uint64_t kMostAdjacentEnds = uint64_t{1} << 30;
// Enough for each kind of row, with a few that have fallen behind.
constexpr size_t kMostDiffs = 12;

WorkCost DiffCost(uint64_t changes, uint64_t adjacent_ends) {
  if (adjacent_ends > kMostAdjacentEnds) return kUnaffordable;
  return kDiffStartCost +
         static_cast<WorkCost>(kLoggedChangeCost * changes + kAdjacentEndCost * adjacent_ends);
}

bool Repays(WorkCost cost, WorkCost worth) {
  return static_cast<double>(cost) <= kMostOverhead * static_cast<double>(worth);
}

}  // namespace

WorkCost EstimateDiffCost(const GraphVersion& graph, const Cohort& cohort) {
  constexpr uint64_t kSampledChanges = 8;
  const ChangeLog::View& log = graph.changes();
  assert(cohort.version <= log.end());
  if (cohort.version < log.begin()) return kUnaffordable;
  const uint64_t changes = log.end() - cohort.version;
  if (changes == 0) return 0;
  if (!cohort.three_hops) return DiffCost(changes, 0);
  const uint64_t sampled = std::min(changes, kSampledChanges);
  uint64_t degrees = 0;
  for (uint64_t i = log.end() - sampled; i < log.end(); ++i) {
    degrees += graph.Degree(log[i].u) + graph.Degree(log[i].v);
  }
  return DiffCost(changes, std::min(degrees * changes / sampled, 2 * graph.edge_count()));
}

DiffPool::Loan DiffPool::Get(const GraphVersion& graph, const Cohort& cohort, WorkCost worth,
                             bool for_many) {
  assert(cohort.version < graph.version());
  if (cohort.version < graph.changes().begin()) return {};
  Shared* shared = FindOrAdd(graph, cohort, for_many);
  if (shared == nullptr) return {};
  if (shared->stage.load(std::memory_order_acquire) == Stage::kReady) return Loan(shared);

  std::unique_lock lock(shared->making, std::try_to_lock);
  if (!lock && for_many) lock.lock();
  if (lock && Make(*shared, graph, worth)) return Loan(shared);
  if (lock) lock.unlock();
  shared->users.fetch_sub(1, std::memory_order_release);
  return {};
}

// Two diffs that many rows need on one version must not take each other's place, or each would be
// made again for every row.
bool DiffPool::MayGiveWay(const Shared& shared, uint64_t version) {
  return shared.users.load(std::memory_order_acquire) == 0 &&
         (shared.to < version || !shared.for_many);
}

DiffPool::Shared* DiffPool::FindOrAdd(const GraphVersion& graph, const Cohort& cohort,
                                      bool for_many) {
  const MutexLock lock(mutex_);
  auto found = std::ranges::find_if(diffs_, [&](const Shared& shared) {
    return shared.to == graph.version() && shared.cohort == cohort;
  });
  if (found == diffs_.end()) {
    // One that leads to an earlier version is unlikely to be asked for again.
    const bool may_add = diffs_.size() < kMostDiffs && memory_bytes() <= memory_limit_ / 2;
    for (auto other = diffs_.begin(); other != diffs_.end(); ++other) {
      if (!MayGiveWay(*other, graph.version())) continue;
      const bool is_spare = other->to < graph.version() || other->stage == Stage::kEmpty;
      if (is_spare || !may_add) found = other;
      if (is_spare) break;
    }
    if (found == diffs_.end() && !may_add) return nullptr;
    if (found == diffs_.end()) found = diffs_.emplace(diffs_.begin(), cohort);
    found->cohort = cohort;
    found->to = graph.version();
    found->stage = Stage::kEmpty;
    found->for_many = false;
  }
  found->for_many |= for_many;
  diffs_.splice(diffs_.begin(), diffs_, found);
  ++found->users;
  return &*found;
}

// It may stop half way, and go on when another caller finds the diff worth more.
bool DiffPool::Make(Shared& shared, const GraphVersion& graph, WorkCost worth) {
  if (shared.stage == Stage::kReady) return true;
  const Cohort& cohort = shared.cohort;
  VersionDiff& diff = shared.diff;
  const uint64_t changes = graph.version() - cohort.version;
  if (shared.stage == Stage::kEmpty) {
    // Listing the changes tells the true cost, but is not free. The estimate counts a hub once for
    // each of its changes, so it may be several times too high.
    constexpr WorkCost kMostOverestimate = 8;
    if (!Repays(DiffCost(changes, 0), worth) ||
        !Repays(EstimateDiffCost(graph, cohort) / kMostOverestimate, worth) ||
        !Reserve(shared, diff.MemoryBytesFor(graph.id_limit(), changes, 0))) {
      return false;
    }
    diff.ListChanges(graph, cohort.version, Weights::Of(cohort.base));
    shared.stage = Stage::kChangesListed;
  }
  const uint64_t adjacent_ends = cohort.three_hops ? diff.adjacency_size() : 0;
  const WorkCost cost = DiffCost(changes, adjacent_ends);
  if (cohort.three_hops) {
    if (!Repays(cost, worth) ||
        !Reserve(shared, diff.MemoryBytesFor(graph.id_limit(), changes, adjacent_ends))) {
      return false;
    }
    diff.ListAdjacentEnds(graph);
  }
  assert(diff.MemoryBytes() <= shared.bytes);
  shared.overhead = static_cast<double>(cost) / static_cast<double>(worth);
  shared.stage.store(Stage::kReady, std::memory_order_release);
  return true;
}

// Lets `shared` grow to `bytes`, freeing idle diffs if need be.
bool DiffPool::Reserve(Shared& shared, size_t bytes) {
  if (bytes <= shared.bytes) return true;
  if (bytes > memory_limit_) return false;
  const MutexLock lock(mutex_);
  const auto fits = [&] { return memory_bytes() + bytes - shared.bytes <= memory_limit_; };
  for (auto other = diffs_.begin(); other != diffs_.end() && !fits();) {
    if (!MayGiveWay(*other, shared.to)) {
      ++other;
      continue;
    }
    bytes_ -= other->bytes;
    other = diffs_.erase(other);
  }
  if (!fits()) return false;
  bytes_ += bytes - std::exchange(shared.bytes, bytes);
  return true;
}

}  // namespace linkcast
