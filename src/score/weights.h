// The fixed-point weight that cn, ra or aa gives to a common neighbour of some degree.
#pragma once

#include <array>
#include <cstdint>

#include "score/index.h"

namespace linkcast {

// lcm(1..28), so that ties such as 1/3 + 1/6 = 1/2 stay ties. Scores up to 10^8 fit in 63 bits.
inline constexpr int64_t kRaScale = 80'313'433'200;
inline constexpr double kAaScale = 0x1p32;

int64_t CnWeight(uint32_t degree);
int64_t RaWeight(uint32_t degree);
int64_t AaWeight(uint32_t degree);

// One of those functions, behind a table of its values at small degrees.
class Weights {
 public:
  using Function = int64_t (*)(uint32_t degree);

  // IsWeighted(base) must hold.
  static const Weights& Of(Base base);

  explicit Weights(Function function);

  int64_t operator()(uint32_t degree) const {
    return degree < table_.size() ? table_[degree] : function_(degree);
  }

 private:
  Function function_;
  std::array<int64_t, 2048> table_;
};

}  // namespace linkcast
