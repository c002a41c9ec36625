// Overlaps the cache misses of a batch: early stages ask for the memory that later ones will use.
#pragma once

#include <cstddef>

namespace linkcast {

inline constexpr size_t kPipelineGap = 8;
// Names are turned into ids for this many events at a time.
inline constexpr size_t kEventsAtOnce = 512;

// Calls each stage with every index below `count`, each stage kPipelineGap behind the one before.
template <typename... Stages>
void Pipeline(size_t count, Stages&&... stages) {
  if (count == 1) return (stages(0), ...);
  for (size_t lead = 0; lead < count + (sizeof...(stages) - 1) * kPipelineGap; ++lead) {
    size_t i = lead;  // Before a stage's turn has come, this wraps round to a large number.
    (((i < count ? stages(i) : void()), i -= kPipelineGap), ...);
  }
}

}  // namespace linkcast
