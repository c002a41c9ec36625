// Scores of given pairs, which cost far less than the rows they lie in.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "graph/graph_version.h"
#include "score/index.h"
#include "score/workspace.h"

namespace linkcast {

// The sum that ToScore turns into the pair's score. Overwrites all of the workspace.
int64_t PairSum(const GraphVersion& graph, NodeId source, NodeId target, const Index& index,
                Meter& meter, Workspace& workspace);

// See Scorer::ScorePairs. The meter has no budget: it is there to cancel the work.
std::vector<std::vector<double>> ScoreAllPairs(const GraphVersion& graph,
                                               std::span<const Index> indices,
                                               std::span<const Edge> pairs, Meter& meter,
                                               Workspace& workspace);

}  // namespace linkcast
