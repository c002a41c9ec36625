// A heap or a partial sort would mispredict a branch for many of the values. Instead:
//
//   1. Deal the slots into 2 * kBestSlots groups, and find each group's highest value.
//   2. Take the middle one of those as a floor. At least kBestSlots values reach it, and on
//      average only 1.4 times as many.
//   3. Collect what reaches the floor, and cut that down to size by counting.
//
// None of the steps branches on a value.
#include "rank/best_slots.h"

#include <algorithm>
#include <bit>
#include <functional>
#include <limits>

namespace linkcast {
namespace {

constexpr size_t kGroups = 2 * kBestSlots;

// For each lane, the highest of the values that kBestSlots of them reach.
Float4 FloorOf(const std::array<Float4, kGroups>& values) {
  Float4 floor{};
  for (const Float4 value : values) {
    Int4 reaching{};
#pragma GCC unroll 8
    for (const Float4 other : values) reaching -= other >= value;  // True is -1.
    floor = Max(floor, reaching >= static_cast<int32_t>(kBestSlots) ? value : Float4{});
  }
  return floor;
}

// Keys order as the scores do, and then with the lower slot higher.
uint64_t KeyOf(float score, uint32_t slot) {
  return uint64_t{std::bit_cast<uint32_t>(score)} << 32 | ~slot;
}

ScoredSlot FromKey(uint64_t key) {
  return {std::bit_cast<float>(static_cast<uint32_t>(key >> 32)), ~static_cast<uint32_t>(key)};
}

}  // namespace

void BestSlots::Pick(std::span<const Float4> rows, const uint8_t* kinds,
                     std::span<const Float4> masks) {
  const auto values = [&](size_t slot) { return rows[slot] * masks[kinds[slot]]; };
  std::array<Float4, kGroups> group_highest{};
  for (size_t slot = 0; slot < rows.size(); ++slot) {
    Float4& highest = group_highest[slot % kGroups];
    highest = Max(highest, values(slot));
  }
  highest_ = Float4{};
  for (const Float4 highest : group_highest) highest_ = Max(highest_, highest);
  const Float4 floor = Max(FloorOf(group_highest), Float4{} + std::numeric_limits<float>::min());

  shortlist_.resize(std::max(shortlist_.size(), rows.size()));
  size_t listed = 0;
  for (size_t slot = 0; slot < rows.size(); ++slot) {
    shortlist_[listed] = slot;
    listed += AnyOf(values(slot) >= floor) ? 1 : 0;
  }

  keys_.resize(std::max(keys_.size(), listed));
  for (size_t lane = 0; lane < best_.size(); ++lane) {
    size_t count = 0;
    for (const uint32_t slot : std::span(shortlist_).first(listed)) {
      const float score = rows[slot][lane] * masks[kinds[slot]][lane];
      keys_[count] = KeyOf(score, slot);
      count += score >= floor[lane] ? 1 : 0;
    }
    const std::span<uint64_t> keys(keys_.data(), count);
    if (count > kBestSlots) {
      std::ranges::nth_element(keys, keys.begin() + kBestSlots, std::greater());
    }
    best_[lane].resize(std::min(count, kBestSlots));
    std::ranges::transform(keys.first(best_[lane].size()), best_[lane].begin(), FromKey);
  }
}

}  // namespace linkcast
