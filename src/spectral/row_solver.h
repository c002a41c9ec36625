// One row of Katz or of LO, by conjugate gradients. Memory is five vectors, which are kept for the
// next row.
//
//   katz = (I - βA)⁻¹ - I        lo = αA(αA² + I)⁻¹A²
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "spectral/adjacency_matrix.h"

namespace linkcast {

struct SolveRequest {
  const AdjacencyMatrix& matrix;
  uint32_t row;
  // No entry may be off by more than this share of the best score of an unlinked node.
  double tolerance;
  // After about so many products with A, the row is returned as it stands.
  uint64_t max_products;
  const Cancelled& cancelled;
};

struct SolvedRow {
  std::span<const double> scores;  // By row of the matrix. They last until the solver's next call.
  bool converged;
};

class RowSolver {
 public:
  // `beta` must be above 0 and below 1 / `largest_eigenvalue`.
  absl::StatusOr<SolvedRow> Katz(const SolveRequest& request, double beta,
                                 double largest_eigenvalue);
  // `alpha` must be above 0.
  absl::StatusOr<SolvedRow> Lo(const SolveRequest& request, double alpha);

  size_t MemoryBytes() const;

 private:
  absl::Status CountWalks(const SolveRequest& request, int length);
  template <typename Apply>
  absl::StatusOr<bool> Solve(const SolveRequest& request, uint64_t max_steps,
                             double error_per_residual, Apply apply);
  double BestUnlinked(const SolveRequest& request);

  std::vector<double> solution_;
  std::vector<double> residual_;
  std::vector<double> direction_;
  std::vector<double> applied_;  // The system's matrix times the direction.
  std::vector<double> spare_;
};

}  // namespace linkcast
