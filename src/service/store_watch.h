// A daemon's view of its store, kept up to date on a thread of its own: whether the store answers
// and is fit for this daemon, the size of the graph, and the writers' record. It gives an empty
// store its settings. Thread-safe.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>

#include "base/status.h"
#include "redis/client.h"
#include "service/service_options.h"
#include "shard/store_record.h"
#include "shard/store_totals.h"

namespace linkcast {

// The messages of the layers that know only state folders, for a user who has a store.
std::string InWordsOfAStore(std::string_view message);

class StoreWatch {
 public:
  struct View {
    absl::Status health;  // Of the latest look. The rest is as of the last that succeeded.
    bool joined = false;  // One has.
    InputOptions input;
    StoreRecord record;
    uint64_t memory_bytes = 0;
    bool lost_unreplayable_writes = false;
  };

  // `options` must outlive it.
  explicit StoreWatch(const ServiceOptions& options);

  // Takes the first look. It fails if the store is unfit, but not if it is down.
  absl::Status Start();
  void Stop() { thread_ = {}; }

  std::shared_ptr<const View> view() const;
  // Waits briefly for a look that begins after this call, unless the store is known to be down.
  void Refresh() const;
  // Fails if the store has yet to be seen, or has become unfit. It is quick.
  absl::Status CheckFit() const;
  // Fixed once Start() has returned.
  EdgeMode mode() const { return mode_; }
  StoreTotals& totals() { return totals_; }
  const StoreTotals& totals() const { return totals_; }

 private:
  using Clock = std::chrono::steady_clock;

  void Run(const std::stop_token& stop);
  void LookAndShow(const Cancelled& cancelled);
  absl::Status Look(View& view, const Cancelled& cancelled);
  absl::Status Join(View& view, const Cancelled& cancelled);
  absl::Status CheckSettings(const StoreRecord& record) const;
  std::string GroupToFound(const View& view) const;

  const ServiceOptions& options_;
  StoreTotals totals_;
  std::atomic<bool> fit_ = false;

  // These belong to whoever looks.
  RedisClient client_;
  EdgeMode mode_;
  bool may_adopt_mode_;
  bool has_had_topic_ = false;
  Clock::time_point inspected_;

  mutable std::mutex mutex_;
  mutable std::condition_variable_any changed_;
  std::shared_ptr<const View> view_;
  uint64_t looks_begun_ = 0;
  uint64_t looks_done_ = 0;
  mutable uint64_t looks_wanted_ = 0;
  std::jthread thread_;
};

}  // namespace linkcast
