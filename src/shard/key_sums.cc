#include "shard/key_sums.h"

#include <algorithm>

namespace linkcast {

uint64_t KeySums::HashOfLong(NodeKey node) { return NodeKeyHash()(node); }

void KeySums::Grow() {
  constexpr size_t kFirstSlots = 4096;
  constexpr size_t kGrowth = 4;
  slots_.assign(std::max(kFirstSlots, kGrowth * slots_.size()), 0);
  sums_.reserve(slots_.size() / kSlotsPerSum + 1);
  for (size_t place = 0; place < sums_.size(); ++place) {
    size_t slot = SlotOf(sums_[place].word);
    while (slots_[slot] != 0) slot = (slot + 1) & (slots_.size() - 1);
    slots_[slot] = place + 1;
  }
}

}  // namespace linkcast
