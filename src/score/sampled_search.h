// The top k of a row that costs more than its budget.
//
// 1. A sample of the terms is pushed, scaled up so that each sum is an unbiased estimate.
// 2. The nodes with the best estimates become nominees.
// 3. The first k are pulled, and then the others that may beat them, while the budget lasts.
// 4. If the terms were themselves a sample, each link is scored once more as a pair.
#pragma once

#include <vector>

#include "score/query.h"
#include "score/row_query.h"

namespace linkcast {

// The terms must be built. Spends at most half of the budget on the sample, and one more
// budget on scores beyond the first k. With exact terms the scores are exact.
std::vector<Link> SampledTopK(const RowQuery& row, const TopKQuery& query);

}  // namespace linkcast
