// What the global indices need to know of a whole graph. Each part is worked out when it is first
// wanted, and kept until the version is freed. Thread-safe: a second caller waits for the first,
// and can be cancelled while it does.
#pragma once

#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "graph/graph_version.h"
#include "spectral/adjacency_matrix.h"
#include "spectral/perturbation.h"

namespace linkcast {

absl::StatusOr<const AdjacencyMatrix*> MatrixOf(const GraphVersion& graph,
                                                const Cancelled& cancelled);

// To about ten digits.
absl::StatusOr<double> EigenvalueOf(const GraphVersion& graph, const Cancelled& cancelled);

// The same to about three digits, or that of a recent version of the same Graph. A live graph has a
// new version for nearly every query, and this spares approximate ones a pass over all of it.
absl::StatusOr<double> RoughEigenvalueOf(const GraphVersion& graph, const Cancelled& cancelled);

// SpmScores(). `options` matter only to the call that does the work.
absl::StatusOr<const std::vector<double>*> SpmOf(const GraphVersion& graph,
                                                 const SpmOptions& options);

}  // namespace linkcast
