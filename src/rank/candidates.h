// The two hundred or so nodes that the model gets to score for a user.
#pragma once

#include <vector>

#include "graph/types.h"
#include "rank/walks.h"

namespace linkcast {

// The best strangers of each walk, the user's newest followers, and the trending and the active
// nodes. Each comes once, and each is known to the graph.
template <typename View>
void FindCandidates(const WalksOn<View>& walks, std::vector<NodeId>& candidates);

}  // namespace linkcast
