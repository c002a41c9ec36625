// How long a query will take, as far as that can be told without running it. A daemon chooses the
// thread for a query by it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace linkcast {

enum class Cost : uint8_t {
  kTiny,     // Some 100 microseconds: passing it to another thread would be much of its cost.
  kBounded,  // Some milliseconds at most, since the work budget holds.
  kUnknown,  // Often short, but nothing bounds it.
  kLong,
};

// For a batch of that many lists or scores, none of which is known to be short.
inline Cost BatchCost(size_t items) {
  constexpr size_t kLongBatch = 128;
  return items > kLongBatch ? Cost::kLong : Cost::kUnknown;
}

}  // namespace linkcast
