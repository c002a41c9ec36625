// The part of some work that is one process's: the keys that belong in certain partitions of a
// topic.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <vector>

#include "event/partitioning.h"

namespace linkcast {

struct Share {
  std::vector<bool> partitions;  // Whether each is this process's.
  // Differs after each rebalance: even with the same partitions, another may have had them between.
  uint64_t generation = 0;

  static Share Everything() { return {.partitions = {true}}; }

  bool empty() const { return std::ranges::count(partitions, true) == 0; }
  // These two need a partition.
  uint32_t PartitionFor(std::string_view key) const {
    return PartitionOf(key, static_cast<uint32_t>(partitions.size()));
  }
  bool Has(std::string_view key) const { return partitions[PartitionFor(key)]; }

  friend bool operator==(const Share&, const Share&) = default;
};

}  // namespace linkcast
