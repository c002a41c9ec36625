// Many features say nearly the same thing. Plain gradient steps race along what they share and
// crawl along their differences, which is where most of the signal is. So training steps are taken
// in coordinates in which the features are uncorrelated. That adds 1.5% to the hits on the public
// streams, and the model that is served does not know of it.
#pragma once

#include <array>

#include "rank/features.h"

namespace linkcast {

// Only the lower triangle is used, and the rest is zero.
using FeatureMatrix = std::array<FeatureRow, kFeatureCount>;

// What is assumed of the products of features before any row has been seen.
FeatureMatrix FirstMoments();

// Moves each moments[i][j] towards row[i] * row[j] by the share `rate`.
void AddToMoments(const FeatureRow& row, float rate, FeatureMatrix& moments);

// The inverse of the Cholesky factor of `moments` + kDamping * identity. Times a row, it gives one
// whose strong directions have unit variance. The damping keeps the faint ones, which are mostly
// noise, from being blown up to the same size.
inline constexpr double kDamping = 0.15;
FeatureMatrix WhiteningOf(const FeatureMatrix& moments);

}  // namespace linkcast
