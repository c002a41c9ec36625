#include "shard/store_totals.h"

#include <vector>

#include "base/bytes.h"

namespace linkcast {
namespace {

constexpr std::string_view kTotalsField = "#";

}  // namespace

StoreTotals::Totals StoreTotals::Parse(std::string_view stored) {
  return stored.size() == sizeof(Totals) ? Load<Totals>(&stored.front()) : Totals();
}

void StoreTotals::Replace(Totals& old, const Totals& now) {
  sum_.nodes += now.nodes - old.nodes;
  sum_.edge_ends += now.edge_ends - old.edge_ends;
  sum_.changes += now.changes - old.changes;
  sum_.follows += now.follows - old.follows;
  old = now;
}

GraphSize StoreTotals::Sum() const {
  const MutexLock lock(mutex_);
  return {.nodes = static_cast<uint64_t>(sum_.nodes),
          .edges = static_cast<uint64_t>(sum_.edge_ends / 2),
          .version = static_cast<uint64_t>(sum_.changes / 2)};
}

uint64_t StoreTotals::Follows() const {
  const MutexLock lock(mutex_);
  return sum_.follows;
}

absl::StatusOr<bool> StoreTotals::Refresh(RedisClient& client, const Cancelled& cancelled) {
  RedisBatch batch;
  for (uint32_t bucket = 0; bucket < layout::kBucketCount; ++bucket) {
    batch.Add({"HGET", layout::BucketKey(bucket), kTotalsField});
  }
  {
    const MutexLock lock(mutex_);
    for (Bucket& bucket : buckets_) bucket.noted_during_refresh = false;
  }
  ASSIGN_OR_RETURN(const std::vector<RedisReply> replies, client.Run(batch, cancelled));

  bool went_back = false;
  const MutexLock lock(mutex_);
  for (size_t next = 0; Bucket & bucket : buckets_) {
    const Totals now = Parse(replies[next++].text());
    const bool is_older = now.changes < bucket.totals.changes;
    if (is_older && bucket.noted_during_refresh) continue;
    went_back |= is_older;
    Replace(bucket.totals, now);
  }
  return went_back;
}

void StoreTotals::Note(uint32_t bucket, std::string_view stored) {
  const Totals now = Parse(stored);
  const MutexLock lock(mutex_);
  if (now.changes < buckets_[bucket].totals.changes) return;
  Replace(buckets_[bucket].totals, now);
  buckets_[bucket].noted_during_refresh = true;
}

}  // namespace linkcast
