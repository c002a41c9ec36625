// What one request may ask for. docs/operations.md lists these for users.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string_view>

#include "base/status.h"

namespace linkcast {

struct RequestLimits {
  // The limits protect a shared daemon. A process that answers only itself needs none.
  static RequestLimits None() {
    constexpr size_t kAny = std::numeric_limits<size_t>::max();
    return {.max_k = std::numeric_limits<uint32_t>::max(),
            .max_batch = kAny,
            .max_results = kAny,
            .max_filter_ids = kAny,
            .max_indices = kAny};
  }

  uint32_t max_k = 10'000;
  // Requests in a BatchTopK or a Watch, and pairs in a Score.
  size_t max_batch = 10'000;
  // Links that a batch may ask for in all, and scores. Bounds the size of an answer.
  size_t max_results = 1'000'000;
  // Ids in `exclude`, and in `candidates`.
  size_t max_filter_ids = 100'000;
  size_t max_indices = 32;
  size_t max_ingest_events = 100'000;
  // Whether to refuse an id that no event may hold: empty, too long or not UTF-8.
  bool check_ids = true;
};

// Refuses a repeated field that has too few or too many entries.
inline absl::Status CheckCount(std::string_view field, size_t count, size_t least, size_t most) {
  if (count < least) return InvalidArgument("{}: give at least {}", field, least);
  if (count <= most) return absl::OkStatus();
  return InvalidArgument("{}: there are {} and the limit is {}", field, count, most);
}

inline absl::Status CheckK(uint32_t k, const RequestLimits& limits) {
  if (k > 0 && k <= limits.max_k) return absl::OkStatus();
  return InvalidArgument("k: must be from 1 to {}, not {}", limits.max_k, k);
}

// Refuses a batch that is too large, or in which check(request) refuses one.
template <typename Requests, typename Check>
absl::Status CheckBatch(const Requests& requests, const RequestLimits& limits, Check check) {
  RETURN_IF_ERROR(CheckCount("requests", requests.size(), 0, limits.max_batch));
  size_t links = 0;
  for (size_t i = 0; i < requests.size(); ++i) {
    const absl::Status status = check(requests[i]);
    if (!status.ok()) return InvalidArgument("requests[{}].{}", i, Message(status));
    links += requests[i].k;
  }
  if (links <= limits.max_results) return absl::OkStatus();
  return InvalidArgument("requests: they ask for {} links and the limit is {}; split the call",
                         links, limits.max_results);
}

// Refuses a node id, if the limits say so.
absl::Status CheckId(std::string_view field, std::string_view id, const RequestLimits& limits);

}  // namespace linkcast
