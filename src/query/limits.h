// What one request may ask for. docs/operations.md lists these for users.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/status.h"

namespace linkcast {

struct RequestLimits {
  uint32_t max_k = 10'000;
  // Requests in a BatchTopK or a Watch, and pairs in a Score.
  size_t max_batch = 10'000;
  // Links that a batch may ask for in all, and scores. Bounds the size of an answer.
  size_t max_results = 1'000'000;
  // Ids in `exclude`, and in `candidates`.
  size_t max_filter_ids = 100'000;
  size_t max_indices = 32;
  size_t max_ingest_events = 100'000;
};

// Refuses a repeated field that has too few or too many entries.
inline absl::Status CheckCount(std::string_view field, size_t count, size_t least, size_t most) {
  if (count < least) return InvalidArgument("{}: give at least {}", field, least);
  if (count <= most) return absl::OkStatus();
  return InvalidArgument("{}: there are {} and the limit is {}", field, count, most);
}

}  // namespace linkcast
