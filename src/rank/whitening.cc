#include "rank/whitening.h"

#include <cmath>
#include <vector>

namespace linkcast {

FeatureMatrix FirstMoments() {
  constexpr float kUsualVariance = 0.3f;
  FeatureMatrix moments{};
  for (size_t i = 0; i < kFeatureCount; ++i) moments[i].values[i] = kUsualVariance;
  return moments;
}

void AddToMoments(const FeatureRow& row, float rate, FeatureMatrix& moments) {
  // A product that is always zero would otherwise fade into slow subnormal numbers.
  constexpr float kTrace = 1e-12f;
  for (size_t i = 0; i < kFeatureCount; ++i) {
    for (size_t j = 0; j <= i; ++j) {
      float& moment = moments[i].values[j];
      moment += rate * (row.values[i] * row.values[j] + kTrace - moment);
    }
  }
}

FeatureMatrix WhiteningOf(const FeatureMatrix& moments) {
  std::vector<std::array<double, kFeatureCount>> factor(kFeatureCount);
  for (size_t i = 0; i < kFeatureCount; ++i) {
    for (size_t j = 0; j <= i; ++j) {
      double rest = moments[i].values[j] + (i == j ? kDamping : 0);
      for (size_t k = 0; k < j; ++k) rest -= factor[i][k] * factor[j][k];
      factor[i][j] = i == j ? std::sqrt(rest) : rest / factor[j][j];
    }
  }
  // Forward substitution: row i of the inverse follows from the rows above it.
  FeatureMatrix inverse{};
  for (size_t i = 0; i < kFeatureCount; ++i) {
    std::array<double, kFeatureCount> row{};
    row[i] = 1;
    for (size_t k = 0; k < i; ++k) {
      for (size_t j = 0; j <= k; ++j) row[j] -= factor[i][k] * inverse[k].values[j];
    }
    for (size_t j = 0; j <= i; ++j)
      inverse[i].values[j] = static_cast<float>(row[j] / factor[i][i]);
  }
  return inverse;
}

}  // namespace linkcast
