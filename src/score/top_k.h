// The cold path of a top-k query, which computes from the graph alone. It picks one search:
//
//   plain_search.h     for the plain form of cn, ra or aa, if the second hop fits the budget;
//   the whole row      if pushing every term is cheap;
//   pruned_search.h    if it is not cheap, but fits the budget;
//   pulls              for a few candidates, or a few nodes within a degree limit;
//   sampled_search.h   otherwise. Only this one gives an answer that is not exact.
#pragma once

#include <vector>

#include "graph/graph_version.h"
#include "score/index.h"
#include "score/query.h"
#include "score/row_query.h"

namespace linkcast {

// The meter says afterwards whether the answer is exact, or void because it was cancelled.
std::vector<Link> ComputeTopK(const RowQuery& row, const TopKQuery& query);

// The query's candidates that `node` could link to, each once.
std::vector<NodeId> UnlinkedCandidates(const GraphVersion& graph, NodeId node,
                                       const TopKQuery& query);

}  // namespace linkcast
