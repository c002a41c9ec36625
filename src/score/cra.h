// The CRA base scores, in units of kRaScale. They need the edges among common neighbours, so they
// are no product of the adjacency matrix with a vector.
//
// A row takes the node's neighbours in blocks of 64. Every node gets a mask of the block's members
// that it is linked to, and the edges among common neighbours are then a count of shared bits.
#pragma once

#include <cstdint>

#include "graph/graph_version.h"
#include "score/workspace.h"

namespace linkcast {

// The most edge visits that CraRow can need: the second hop once for each 64 neighbours, and once
// more.
uint64_t CraRowCost(const GraphVersion& graph, NodeId node);

// Resets `row` and fills it with the scores of `node`. With `full` false, its neighbours get zero.
// When the cost is over `budget` the row is estimated. Uses the workspace's masks and sources.
void CraRow(const GraphVersion& graph, NodeId node, bool full, uint64_t budget, Meter& meter,
            Workspace& workspace, Accumulator& row);

// One score, at the cost of the common neighbours' summed degrees, or estimated within `budget`.
// Uses the workspace's marks and sources.
int64_t CraPair(const GraphVersion& graph, NodeId u, NodeId v, bool full, uint64_t budget,
                Meter& meter, Workspace& workspace);

}  // namespace linkcast
