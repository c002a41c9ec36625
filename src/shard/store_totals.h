// The size of the graph in a store. Each bucket keeps its own totals, in the same call that changes
// its lists, so no crash or replay can put them out. This is the latest that is known of each.
// Thread-safe.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "base/cancel.h"
#include "base/mutex.h"
#include "base/status.h"
#include "redis/client.h"
#include "shard/layout.h"

namespace linkcast {

struct GraphSize {
  uint64_t nodes = 0;  // Those that have an edge.
  uint64_t edges = 0;
  uint64_t version = 0;  // The edge additions and removals so far, replays included.
};

class StoreTotals {
 public:
  GraphSize Sum() const;
  uint64_t Follows() const;

  // Reads every bucket's, in one round trip. One thread at a time may call it. Returns whether any
  // bucket has gone back to an earlier state, which means that the store has lost writes.
  absl::StatusOr<bool> Refresh(RedisClient& client, const Cancelled& cancelled = {});
  // Takes what a writer's call has returned.
  void Note(uint32_t bucket, std::string_view stored);

 private:
  // As steps.lua stores it. An edge counts at both ends.
  struct Totals {
    int64_t nodes = 0;
    int64_t edge_ends = 0;
    int64_t changes = 0;
    int64_t follows = 0;
  };
  struct Bucket {
    Totals totals;
    bool noted_during_refresh = false;
  };

  static Totals Parse(std::string_view stored);
  void Replace(Totals& old, const Totals& now) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  mutable Mutex mutex_;
  std::array<Bucket, layout::kBucketCount> buckets_ ABSL_GUARDED_BY(mutex_);
  Totals sum_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace linkcast
