// Four floats that add and multiply as one. The ranker keeps its sums in groups of four, so that
// one step of a walk updates a whole group with one instruction.
#pragma once

#include <cstdint>

namespace linkcast {

using Float4 = float __attribute__((vector_size(16)));
using Int4 = int32_t __attribute__((vector_size(16)));

inline Float4 Min(Float4 a, Float4 b) { return a < b ? a : b; }
inline Float4 Max(Float4 a, Float4 b) { return a > b ? a : b; }

inline bool AnyOf(Int4 comparison) {
  using Halves = uint64_t __attribute__((vector_size(16)));
  const auto halves = reinterpret_cast<Halves>(comparison);
  return (halves[0] | halves[1]) != 0;
}

// 2^-x for x >= 0, within 0.05%. It is exactly 1 at 0, so many small steps of decay add no bias.
// It never falls below 2^-60, which keeps products clear of slow subnormal numbers.
inline Float4 HalvedBy(Float4 x) {
  constexpr Float4 kMost = {60, 60, 60, 60};
  constexpr int kExponentBias = 127;
  constexpr int kMantissaBits = 23;
  x = Min(x, kMost);
  const Int4 whole = __builtin_convertvector(x, Int4);
  const Float4 part = x - __builtin_convertvector(whole, Float4);
  // The cubic that has the value and the slope of 2^-part at 0 and the value at 1/2 and at 1.
  const Float4 of_part = 1 + part * (-0.693147f + part * (0.236296f - part * 0.043149f));
  return of_part * reinterpret_cast<Float4>((kExponentBias - whole) << kMantissaBits);
}

}  // namespace linkcast
