// With e the node's unit vector, each row is one positive definite system M y = b:
//
//   katz = βAe + β²y   where (I - βA) y = A²e
//   lo   = αy          where (I + αA²) y = A³e
//
// 1. b counts short walks. Those products are sparse, and so almost free. Taking the first terms
//    out of Katz's series also puts y on the scale of the scores that matter, those of unlinked
//    nodes, which saves two dense products.
// 2. Conjugate gradients shrink the residual r = b - M y. No entry of y is then off by more than
//    |r| over M's least eigenvalue, which is at least 1 - βλ for Katz and 1 for LO. The solve stops
//    on that bound, so the tolerance is a guarantee.
// 3. For Katz, adding r to y is one more step of the series at no cost. It multiplies the error by
//    at most βλ.
#include "spectral/row_solver.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <limits>
#include <utility>

namespace linkcast {

// Leaves the numbers of walks of that length from the request's row in `residual_`.
absl::Status RowSolver::CountWalks(const SolveRequest& request, int length) {
  residual_.assign(request.matrix.size(), 0);
  for (const uint32_t column : request.matrix.Columns(request.row)) residual_[column] = 1;
  for (int reached = 1; reached < length; ++reached) {
    RETURN_IF_ERROR(request.matrix.Multiply(residual_, applied_, request.cancelled));
    std::swap(residual_, applied_);
  }
  return absl::OkStatus();
}

// The largest entry of the solution, but for the row's own and its neighbours'.
double RowSolver::BestUnlinked(const SolveRequest& request) {
  applied_ = solution_;
  applied_[request.row] = 0;
  for (const uint32_t column : request.matrix.Columns(request.row)) applied_[column] = 0;
  return std::ranges::max(applied_);
}

// Solves for the right side in `residual_`, and returns whether it met the tolerance. `apply` sets
// `applied_` to M times `direction_`.
template <typename Apply>
absl::StatusOr<bool> RowSolver::Solve(const SolveRequest& request, uint64_t max_steps,
                                      double error_per_residual, Apply apply) {
  const size_t size = residual_.size();
  solution_.assign(size, 0);
  direction_ = residual_;
  double squared = Dot(residual_, residual_);
  // A row may have no positive score to measure by. Doubles hold no more than this in any case.
  const double noise = std::numeric_limits<double>::epsilon() * std::sqrt(squared);
  // Finding the best score takes a pass, so it waits until an earlier value of it would do.
  double best = std::sqrt(squared);

  for (uint64_t step = 0; step < max_steps; ++step) {
    RETURN_IF_ERROR(apply());
    const double stride = squared / Dot(direction_, applied_);
    for (size_t i = 0; i < size; ++i) {
      solution_[i] += stride * direction_[i];
      residual_[i] -= stride * applied_[i];
    }
    const double before = std::exchange(squared, Dot(residual_, residual_));
    const double error = error_per_residual * std::sqrt(squared);
    if (error <= noise) return true;
    if (error <= request.tolerance * best) {
      const double found = BestUnlinked(request);
      if (error <= request.tolerance * found) return true;
      if (found > 0) best = found;
    }
    const double kept = squared / before;
    for (size_t i = 0; i < size; ++i) direction_[i] = residual_[i] + kept * direction_[i];
  }
  return false;
}

absl::StatusOr<SolvedRow> RowSolver::Katz(const SolveRequest& request, double beta,
                                          double largest_eigenvalue) {
  const double reach = beta * largest_eigenvalue;
  assert(beta > 0 && reach < 1);
  const auto apply = [&] {
    RETURN_IF_ERROR(request.matrix.Multiply(direction_, applied_, request.cancelled));
    for (size_t i = 0; i < applied_.size(); ++i) applied_[i] = direction_[i] - beta * applied_[i];
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(CountWalks(request, 2));
  ASSIGN_OR_RETURN(const bool converged,
                   Solve(request, request.max_products, reach / (1 - reach), apply));
  // The series has no negative term.
  for (size_t i = 0; i < solution_.size(); ++i) {
    solution_[i] = beta * beta * std::max(0.0, solution_[i] + residual_[i]);
  }
  for (const uint32_t column : request.matrix.Columns(request.row)) solution_[column] += beta;
  return SolvedRow{solution_, converged};
}

absl::StatusOr<SolvedRow> RowSolver::Lo(const SolveRequest& request, double alpha) {
  assert(alpha > 0);
  const auto apply = [&] {
    RETURN_IF_ERROR(request.matrix.Multiply(direction_, spare_, request.cancelled));
    RETURN_IF_ERROR(request.matrix.Multiply(spare_, applied_, request.cancelled));
    for (size_t i = 0; i < applied_.size(); ++i) applied_[i] = direction_[i] + alpha * applied_[i];
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(CountWalks(request, 3));
  ASSIGN_OR_RETURN(const bool converged, Solve(request, request.max_products / 2, 1, apply));
  for (double& score : solution_) score *= alpha;
  return SolvedRow{solution_, converged};
}

size_t RowSolver::MemoryBytes() const {
  return sizeof(double) * (solution_.capacity() + residual_.capacity() + direction_.capacity() +
                           applied_.capacity() + spare_.capacity());
}

}  // namespace linkcast
