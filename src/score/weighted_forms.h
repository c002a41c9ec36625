// The kernels of cn, ra and aa in their three forms, as IndexDefinition describes them.
//
// With w the weights, a path x-a-y is worth w(a) to the plain form and 2 w(a) to SCF. A path
// x-a-b-y is worth w(a) + w(b) to CF and SCF. So the term of a node b, which is what each neighbour
// of b gains through it, is
//
//   t(b) = s(b) + w(b) c(b) + TwoHopWorth(form) * w(b) * [b is a neighbour of x]
//
// where c(b) counts the common neighbours of x and b, and s(b) sums their weights. The plain form
// has only the last part.
#pragma once

#include <cstdint>

#include "score/index.h"
#include "score/pair_batch.h"
#include "score/row_query.h"

namespace linkcast {

// How many times a common neighbour's weight counts.
constexpr int TwoHopWorth(Form form) {
  if (form == Form::kPlain) return 1;
  return form == Form::kScf ? 2 : 0;
}

void AddWeightedTerms(const RowQuery& row);
int64_t WeightedPairSum(const RowQuery& row, NodeId target);
PairSums WeightedBatchSums(const PairBatch& batch, const Index& index);

}  // namespace linkcast
