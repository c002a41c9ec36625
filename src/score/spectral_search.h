// Lists and pair scores from the rows of katz, lo and spm (spectral_rows.h).
#pragma once

#include <span>
#include <vector>

#include "base/status.h"
#include "score/pair_batch.h"
#include "score/query.h"
#include "score/row_query.h"
#include "score/spectral_rows.h"

namespace linkcast {

// Does the work that all of an index's queries on `graph` share, if it has any, or says why the
// index cannot be had there. A query does this itself if need be, but shows no progress.
absl::Status PrepareIndex(const GraphVersion& graph, const Index& index, const Preparation& how);

// Fails for an index that is too dear for a graph that keeps changing.
absl::Status CheckFitsLiveGraph(const Index& index);
// For work that runs unattended on version after version. It also fails for an index that some
// later version may refuse.
absl::Status CheckFitsEveryVersion(const Index& index);

// The index of these must be spectral.
absl::StatusOr<std::vector<Link>> SpectralTopK(const RowQuery& row, const TopKQuery& query);
absl::StatusOr<double> SpectralScore(const RowQuery& row, NodeId target);
absl::StatusOr<std::vector<double>> SpectralScores(const PairBatch& batch, const Index& index);

}  // namespace linkcast
