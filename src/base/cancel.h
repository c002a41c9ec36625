// How long work learns that it should stop.
#pragma once

#include <cstdint>
#include <functional>

namespace linkcast {

// Polled during long work, which stops once it returns true. An empty one never cancels.
using Cancelled = std::function<bool()>;

// Polls a Cancelled from a loop whose steps are too short for a call each. `cancelled` must outlive
// the poller.
class CancelPoller {
 public:
  explicit CancelPoller(const Cancelled& cancelled) : cancelled_(cancelled) {}

  // Counts `steps` more nodes or edges, and returns whether to stop.
  bool StopAfter(uint64_t steps) {
    steps_ += steps;
    if (steps_ < kStepsPerPoll) return false;
    steps_ = 0;
    return cancelled_ && cancelled_();
  }

 private:
  // A few milliseconds at most, even if every step misses the cache.
  static constexpr uint64_t kStepsPerPoll = 1 << 15;

  const Cancelled& cancelled_;
  uint64_t steps_ = 0;
};

}  // namespace linkcast
