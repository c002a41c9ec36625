// Picks the highest few of some thousands of values, for four lists of values at once.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "rank/float4.h"

namespace linkcast {

struct ScoredSlot {
  float score;
  uint32_t slot;

  friend bool operator==(const ScoredSlot&, const ScoredSlot&) = default;
};

inline constexpr size_t kBestSlots = 32;

class BestSlots {
 public:
  // Lane `l` of slot `s` has the value rows[s][l] * masks[kinds[s]][l], which must not be negative.
  void Pick(std::span<const Float4> rows, const uint8_t* kinds, std::span<const Float4> masks);

  // That lane's kBestSlots highest values above zero, in no order. Of equals, the lower slots.
  std::span<const ScoredSlot> operator[](size_t lane) const { return best_[lane]; }
  // The highest value of each lane.
  Float4 highest() const { return highest_; }

 private:
  std::array<std::vector<ScoredSlot>, 4> best_;
  Float4 highest_{};
  std::vector<uint32_t> shortlist_;
  std::vector<uint64_t> keys_;
};

}  // namespace linkcast
