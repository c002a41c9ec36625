// Counts calls by method, outcome and duration. Recording one is three relaxed atomic additions.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>

#include "base/status.h"
#include "service/methods.h"

namespace linkcast {

// The upper bounds of the histogram's buckets. A last bucket takes the rest.
inline constexpr std::array kLatencyBoundsSeconds = {
    10e-6, 25e-6, 50e-6, 100e-6, 250e-6, 500e-6, 1e-3, 2.5e-3, 5e-3, 10e-3,
    25e-3, 50e-3, 0.1,   0.25,   0.5,    1.0,    2.5,  5.0,    10.0};

struct alignas(64) MethodMetrics {
  static constexpr size_t kCodes = 17;  // gRPC's and Abseil's status codes, which are the same.

  void Count(absl::StatusCode code) {
    by_code[static_cast<size_t>(code)].fetch_add(1, std::memory_order_relaxed);
  }
  void Time(std::chrono::nanoseconds duration) {
    const double seconds = std::chrono::duration<double>(duration).count();
    const auto bucket = std::ranges::lower_bound(kLatencyBoundsSeconds, seconds);
    by_latency[bucket - kLatencyBoundsSeconds.begin()].fetch_add(1, std::memory_order_relaxed);
    nanoseconds.fetch_add(duration.count(), std::memory_order_relaxed);
  }

  std::array<std::atomic<uint64_t>, kCodes> by_code{};
  std::array<std::atomic<uint64_t>, kLatencyBoundsSeconds.size() + 1> by_latency{};
  std::atomic<uint64_t> nanoseconds = 0;
};

struct CallMetrics {
  MethodMetrics& operator[](Method method) { return methods[static_cast<size_t>(method)]; }

  std::array<MethodMetrics, kMethods.size()> methods;
};

}  // namespace linkcast
