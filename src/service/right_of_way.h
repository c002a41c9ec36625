// Makes long queries leave the CPU to small ones. A low priority is not enough: Linux lets a
// running thread finish its time slice, which is many times a small query's whole latency.
// Thread-safe.
#pragma once

#include <sched.h>

#include <atomic>
#include <chrono>

namespace linkcast {

class RightOfWay {
 public:
  void NoteSmallQuery() { last_small_query_.store(Clock::now(), std::memory_order_relaxed); }

  // Long work calls it about every 100 microseconds.
  void GiveWay() const {
    if (Clock::now() - last_small_query_.load(std::memory_order_relaxed) < kMemory) sched_yield();
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::seconds kMemory{10};

  std::atomic<Clock::time_point> last_small_query_{};
};

}  // namespace linkcast
