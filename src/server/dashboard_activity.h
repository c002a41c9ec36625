// The last minutes of ingest and queries, a sample a second, so that the dashboard has a past to
// draw as soon as it is opened. Thread-safe.
#pragma once

#include <cstdint>
#include <deque>
#include <stop_token>
#include <string>
#include <thread>

#include "base/mutex.h"
#include "service/service.h"

namespace linkcast {

class DashboardActivity {
 public:
  // `service` must outlive it.
  explicit DashboardActivity(const Service& service);

  // A JSON array of the samples with a number above `after`, oldest first. Numbers start at 1.
  std::string Json(uint64_t after) const;

 private:
  void Sample(const std::stop_token& stop, const Service& service);

  mutable Mutex mutex_;
  uint64_t taken_ ABSL_GUARDED_BY(mutex_) = 0;
  std::deque<std::string> samples_ ABSL_GUARDED_BY(mutex_);  // Each a JSON object.
  std::jthread sampler_;
};

}  // namespace linkcast
