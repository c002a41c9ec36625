// What a top-k query asks for and gets back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "base/cancel.h"
#include "graph/types.h"
#include "score/filter.h"

namespace linkcast {

inline constexpr uint64_t kNoBudget = std::numeric_limits<uint64_t>::max();
inline constexpr uint64_t kDefaultWorkBudget = 2'000'000;

struct WorkLimit {
  // In edge visits. A query that needs more is answered from a sample and says so.
  uint64_t budget = kNoBudget;
  Cancelled cancelled;  // Ends the query with kCancelled.
};

struct TopKQuery {
  size_t k = 10;
  Filter filter;
  WorkLimit limit;
};

struct Link {
  NodeId node;
  double score;

  friend bool operator==(const Link&, const Link&) = default;
};

struct Ranking {
  // Unlinked nodes that score above zero, best first; equal scores in GraphVersion::NameLess order.
  std::vector<Link> links;
  bool exact = true;
};

struct PairScore {
  double score = 0;
  bool exact = true;
};

}  // namespace linkcast
