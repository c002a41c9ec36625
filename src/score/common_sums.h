// The plain cn, ra or aa sums of many pairs.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "graph/graph_version.h"
#include "score/index.h"
#include "score/workspace.h"

namespace linkcast {

// The sums are void if the meter is cancelled. Its budget is not heeded.
std::vector<int64_t> CommonSums(const GraphVersion& graph, Base base, std::span<const Edge> pairs,
                                Meter& meter, Workspace& workspace);

}  // namespace linkcast
