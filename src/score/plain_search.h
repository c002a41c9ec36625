// The exact top k of cn, ra or aa, in one pass over the second hop.
//
// Sums only rise, so a value that k of them have reached is a threshold that every link will reach.
// The push lists just the nodes that cross it, and raises it when the list grows. Short lists go
// first: they weigh the most, so the threshold is high by the time the hubs come.
//
// Invariant: the list has every node whose sum, plus the weight of the hubs not yet pushed, reaches
// the threshold. Once those nodes are few, look-ups complete their sums and the remaining hubs are
// never pushed (MaxScore, from text search).
#pragma once

#include <vector>

#include "score/row_query.h"

namespace linkcast {

// The workspace's `neighbors` must hold the first hop.
std::vector<Link> PlainTopK(const RowQuery& row, const TopKQuery& query);

}  // namespace linkcast
