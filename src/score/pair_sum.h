// Scores of given pairs, which cost far less than the rows they lie in.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "score/index.h"
#include "score/pair_batch.h"
#include "score/row_query.h"

namespace linkcast {

// The sum that ToScore turns into the score of the row's node and `target`. Overwrites all of the
// workspace.
int64_t PairSum(const RowQuery& row, NodeId target);

// See Scorer::ScorePairs. It leaves the scores of spectral indices empty.
std::vector<std::vector<double>> ScoreAllPairs(const PairBatch& batch,
                                               std::span<const Index> indices);

// These two serve any index: they build the terms of a pair's first end and pull the second.
int64_t PairSumFromTerms(const RowQuery& row, NodeId target);
PairSums BatchSumsFromTerms(const PairBatch& batch, const Index& index);

}  // namespace linkcast
