// What publishing is told to do, and what it reports.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "redis/address.h"

namespace linkcast {

struct PublishOptions {
  // Lists go to each of these that is set.
  std::string topic;
  std::optional<RedisAddress> redis;

  std::string group;  // Empty for a name that every replica derives alike.
  std::string index;  // Empty for recommendations.
  uint32_t k = 10;
  std::chrono::milliseconds sweep_interval = std::chrono::seconds(1);
};

struct PublishCounts {
  uint64_t written = 0;
  uint64_t unchanged = 0;
  uint64_t deleted = 0;
};

struct PublishStatus {
  std::string_view sink;  // "kafka" or "redis".
  PublishCounts counts;
  double share = 0;  // Of all users, from 0 to 1.
  // How long the oldest list of the share may have been out of date.
  std::chrono::duration<double> oldest_list_age{};
  size_t memory_bytes = 0;
  std::string problem;
};

}  // namespace linkcast
