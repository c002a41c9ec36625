// Seeded graphs for the tests of the read side.
#pragma once

#include <string>

#include "base/random.h"
#include "event/event_batch.h"
#include "memory_source.h"
#include "support/test_graphs.h"

namespace linkcast {

inline constexpr EdgeMode kEveryEdgeMode[] = {EdgeMode::kUndirected, EdgeMode::kEither,
                                              EdgeMode::kMutual};

// Some are packed in the store, where they are in another order than their names.
inline std::string MixedName(size_t number) {
  if (number % 3 == 0) return fmt::format("{:08x}-0000-4000-8000-000000000000", Mix(number) >> 32);
  return number % 3 == 1 ? std::to_string(number) : fmt::format("a-rather-long-name-{}", number);
}

inline void AddEvent(EventBatch& batch, Op op, std::string_view source,
                     std::string_view target = {}) {
  batch.Add({.op = op, .source = source, .target = target});
}

// Half of the follows are returned.
inline void AddSkewedFollows(MemorySource& source, Random& random, NodeId nodes, size_t follows) {
  EventBatch batch;
  for (size_t i = 0; i < follows; ++i) {
    const std::string from = MixedName(random.Below(nodes));
    const std::string to = MixedName(SkewedNode(random, nodes));
    AddEvent(batch, Op::kAdd, from, to);
    if (random.Below(2) == 0) AddEvent(batch, Op::kAdd, to, from);
  }
  source.Apply(batch.events());
}

}  // namespace linkcast
