// The exact top k of a row whose terms reach much of the graph, without pushing all of them.
//
// A node of degree d can gain no more from the unpushed terms than the d heaviest of them sum to.
// So once k exact scores set a threshold, only two kinds of node can pass it: those with a large
// pushed sum, and those of high degree. The plan:
//
// 1. Sort the terms into buckets by weight.
// 2. Push the heaviest buckets, and pull the k nodes that lead by then. They set the threshold.
// 3. Choose how many more buckets to push, from the cost of the pulls that would remain.
// 4. Shortlist the nodes whose upper bound reaches the threshold. A vector scan finds the large
//    sums, and the graph lists the high degrees.
// 5. Pull the shortlist, highest bound first, passing over what can no longer enter.
//
// Pushed sums are rounded up to 32 bits, which halves the memory that the push misses in. They
// serve only as bounds: every score in the answer is pulled, and so exact.
#pragma once

#include <vector>

#include "score/row_query.h"

namespace linkcast {

// The terms must be built and exact, and the query must have no candidates.
std::vector<Link> PrunedTopK(const RowQuery& row, const TopKQuery& query);

}  // namespace linkcast
