// Keeps what clients do from flooding the log. Thread-safe.
#pragma once

#include <chrono>

#include "base/mutex.h"

namespace linkcast {

class LogLimiter {
 public:
  // True for the first 10 lines of every 10 seconds.
  bool Admit() {
    const auto now = std::chrono::steady_clock::now();
    const MutexLock lock(mutex_);
    if (now >= period_end_) {
      period_end_ = now + std::chrono::seconds(10);
      left_ = 10;
    }
    if (left_ == 0) return false;
    --left_;
    return true;
  }

 private:
  Mutex mutex_;
  std::chrono::steady_clock::time_point period_end_ ABSL_GUARDED_BY(mutex_);
  int left_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace linkcast
