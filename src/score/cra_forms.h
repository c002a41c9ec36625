// The kernels of cra and cra-full in their three forms, as IndexDefinition describes them.
//
// With S the plain scores, which cra.h computes, CF is S A + A S and SCF adds 2 S. For the row of
// x, S A has the plain row of x as its terms, and A S is the sum of its neighbours' plain rows.
#pragma once

#include <cstdint>

#include "score/index.h"
#include "score/pair_batch.h"
#include "score/row_query.h"

namespace linkcast {

void AddCraTerms(const RowQuery& row);
int64_t CraPairSum(const RowQuery& row, NodeId target);
PairSums CraBatchSums(const PairBatch& batch, const Index& index);

}  // namespace linkcast
