#pragma once

#include "base/cancel.h"
#include "base/status.h"
#include "spectral/adjacency_matrix.h"

namespace linkcast {

// The largest eigenvalue of A, which no other exceeds in size; 0 without an edge. The estimate
// approaches it from below, and stops once a step changes it by less than the share `tolerance`.
// It takes about 15 products on a social graph, and three vectors.
absl::StatusOr<double> LargestEigenvalue(const AdjacencyMatrix& matrix, double tolerance,
                                         const Cancelled& cancelled);

}  // namespace linkcast
