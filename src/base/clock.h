// The time of day and CPU time. For intervals and deadlines, use std::chrono::steady_clock.
#pragma once

#include <chrono>
#include <cstdint>
#include <ctime>

namespace linkcast {

// Milliseconds since 1970. It can jump either way.
inline int64_t WallTimeMs() {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::milliseconds>(now).count();
}

inline double SecondsOn(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) * 1e-9;
}

// The CPU time that the calling thread, or all threads, have used. Each reading is a system call.
inline double ThreadCpuSeconds() { return SecondsOn(CLOCK_THREAD_CPUTIME_ID); }
inline double ProcessCpuSeconds() { return SecondsOn(CLOCK_PROCESS_CPUTIME_ID); }

}  // namespace linkcast
