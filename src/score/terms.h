// Expresses one node's row of any index in the shape that workspace.h describes.
#pragma once

#include <cstdint>

#include "graph/graph_version.h"
#include "score/index.h"
#include "score/row_query.h"

namespace linkcast {

// Fills the workspace's `terms` and `direct`, from a sample if the meter's budget requires it.
void BuildTerms(const RowQuery& row);

// Fills the workspace's `neighbors` with the first hop of a three-hop index, each weighted by how
// many neighbours it stands for: 1 unless the budget forces a sample.
void GatherFirstHop(const RowQuery& row);

// Pushes every term. The workspace's `sums` then hold the row, with zeros for the node and its
// neighbours.
void SumWholeRow(const RowQuery& row);
// The same for the terms that are listed in the workspace's `sources`.
void SumSources(const RowQuery& row);

// Turns the sum for `pair.v`, in the row of `pair.u`, into its score.
double ToScore(const GraphVersion& graph, const Index& index, Edge pair, int64_t sum);

}  // namespace linkcast
