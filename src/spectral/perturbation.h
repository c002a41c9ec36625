// SPM, the structural perturbation method. A draw takes a random tenth ΔA of the edges out of A,
// finds every eigenpair (λ, x) of the rest, and sums (λ + xᵀ ΔA x) x xᵀ. The scores are the mean of
// 30 draws. Time is cubic in the nodes, and memory quadratic.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "graph/graph_version.h"
#include "spectral/adjacency_matrix.h"

namespace linkcast {

inline constexpr int kSpmDraws = 30;
inline constexpr size_t kSpmMaxNodes = 5000;

// Fails above kSpmMaxNodes, with the memory that so many nodes would need.
absl::Status CheckSpmSize(size_t nodes);

// The edges of ΔA in one draw. They depend on the nodes' names alone, and not on the order of
// events.
std::vector<Edge> PerturbedEdges(const GraphVersion& graph, int draw);

struct SpmOptions {
  int threads = 0;      // 0 for all cores. Fewer are used if their matrices would not fit in 4 GiB.
  Cancelled cancelled;  // Polled between draws.
  // Called after each draw, by one thread at a time, with the CPU time that it took.
  std::function<void(double cpu_seconds)> on_draw;
};

// All scores, row by row in the order of `matrix`, which must be that of `graph`.
absl::StatusOr<std::vector<double>> SpmScores(const GraphVersion& graph,
                                              const AdjacencyMatrix& matrix,
                                              const SpmOptions& options);

}  // namespace linkcast
