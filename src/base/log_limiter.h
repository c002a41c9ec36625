// Keeps what clients do from flooding the log. Thread-safe.
#pragma once

#include <chrono>
#include <mutex>

namespace linkcast {

class LogLimiter {
 public:
  // True for the first 10 lines of every 10 seconds.
  bool Admit() {
    const auto now = std::chrono::steady_clock::now();
    const std::lock_guard lock(mutex_);
    if (now >= period_end_) {
      period_end_ = now + std::chrono::seconds(10);
      left_ = 10;
    }
    if (left_ == 0) return false;
    --left_;
    return true;
  }

 private:
  std::mutex mutex_;
  std::chrono::steady_clock::time_point period_end_;
  int left_ = 0;
};

}  // namespace linkcast
