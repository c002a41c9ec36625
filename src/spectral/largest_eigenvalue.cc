// Lanczos iteration.
//
// 1. Start from the vector of degrees. It is positive, so it overlaps the leading eigenvector of
//    every component.
// 2. Each product with A adds a row to a tridiagonal matrix T, whose largest eigenvalue rises
//    towards that of A. Rounding spoils the orthogonality of the vectors, but that only repeats
//    eigenvalues that have converged, so old vectors need not be kept.
// 3. Find the largest eigenvalue of T by bisection.
#include "spectral/largest_eigenvalue.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace linkcast {
namespace {

// A long path or a grid has eigenvalues so close that the tolerance may never be met. After this
// many steps the error on a path is below one in a million.
constexpr size_t kMaxSteps = 4000;

struct Tridiagonal {
  // Whether `bound` times the identity, less T, is positive definite: all its pivots are positive.
  bool IsBelow(double bound) const {
    double pivot = 1;
    for (size_t i = 0; i < diagonal.size(); ++i) {
      pivot = bound - diagonal[i] - (i == 0 ? 0 : beside[i - 1] * beside[i - 1] / pivot);
      if (pivot <= 0) return false;
    }
    return true;
  }

  // It must lie between the two.
  double LargestEigenvalue(double low, double high) const {
    while (true) {
      const double middle = (low + high) / 2;
      if (middle <= low || middle >= high) return high;
      (IsBelow(middle) ? high : low) = middle;
    }
  }

  std::vector<double> diagonal;
  std::vector<double> beside;
};

void Scale(std::vector<double>& vector, double factor) {
  for (double& entry : vector) entry *= factor;
}

}  // namespace

absl::StatusOr<double> LargestEigenvalue(const AdjacencyMatrix& matrix, double tolerance,
                                         const Cancelled& cancelled) {
  const size_t size = matrix.size();
  if (size == 0) return 0.0;
  const auto largest_degree = static_cast<double>(matrix.Columns(0).size());
  std::vector<double> previous(size);
  std::vector<double> current(size);
  std::vector<double> next;
  for (size_t row = 0; row < size; ++row)
    current[row] = static_cast<double>(matrix.Columns(row).size());
  Scale(current, 1 / std::sqrt(Dot(current, current)));

  Tridiagonal small;
  double estimate = 0;
  double length = 0;
  for (size_t step = 1, next_check = 1;; ++step) {
    RETURN_IF_ERROR(matrix.Multiply(current, next, cancelled));
    const double along = Dot(next, current);
    for (size_t i = 0; i < size; ++i) next[i] -= along * current[i] + length * previous[i];
    length = std::sqrt(Dot(next, next));
    small.diagonal.push_back(along);

    // The vectors so far span an invariant subspace, so the estimate is as good as it gets.
    constexpr double kRoundingNoise = 1e-12;
    const bool last = length <= kRoundingNoise * largest_degree || step == kMaxSteps;
    if (last || step == next_check) {
      const double before =
          std::exchange(estimate, small.LargestEigenvalue(estimate, largest_degree));
      if (last || estimate - before <= tolerance * estimate) return estimate;
      constexpr size_t kStepsPerExtraGap = 16;  // Bisection costs more as T grows.
      next_check = step + 1 + step / kStepsPerExtraGap;
    }
    small.beside.push_back(length);
    Scale(next, 1 / length);
    std::swap(previous, current);
    std::swap(current, next);
  }
}

}  // namespace linkcast
