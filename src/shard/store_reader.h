// The NodeSource of a real Redis or Valkey store. It keeps as many clients as were ever in use at
// once, and connects when it is used.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/mutex.h"
#include "redis/client.h"
#include "shard/node_source.h"

namespace linkcast {

class StoreReader final : public NodeSource {
 public:
  StoreReader(RedisAddress address, EdgeMode mode) : address_(std::move(address)), mode_(mode) {}

  EdgeMode edge_mode() const override { return mode_; }
  absl::Status Read(std::span<const FieldRead> reads, const Cancelled& cancelled,
                    const TakeValues& take) override;
  absl::Status Scan(std::span<BucketCursor> cursors, std::string_view kinds,
                    const Cancelled& cancelled, const TakeField& take) override;
  absl::StatusOr<std::vector<std::string>> PopularNodes(size_t first, size_t count,
                                                        const Cancelled& cancelled) override;
  absl::StatusOr<ChangePage> Changes(uint64_t after, const Cancelled& cancelled) override;

  uint64_t round_trips() const { return round_trips_.load(std::memory_order_relaxed); }

 private:
  absl::StatusOr<std::vector<RedisReply>> Run(const RedisBatch& batch, const Cancelled& cancelled);

  const RedisAddress address_;
  const EdgeMode mode_;
  std::atomic<uint64_t> round_trips_ = 0;

  Mutex mutex_;
  std::vector<std::unique_ptr<RedisClient>> idle_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace linkcast
