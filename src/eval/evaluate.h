// The two protocols. The same graph and options give the same figures, unless their allowance runs
// out. Each fails only for bad options or when cancelled: too little data or time is a result.
#pragma once

#include "base/status.h"
#include "eval/evaluation.h"
#include "eval/hold_out.h"
#include "eval/options.h"
#include "graph/graph_version.h"

namespace linkcast {

// "auto" stands for `automatic` if that is given, and is otherwise tuned in each run on a split of
// that run's training edges.
absl::StatusOr<Evaluation> EvaluateRandom(const GraphPtr& graph, const EvalOptions& options,
                                          const IndexChoice& automatic = std::nullopt);

// Scores a HoldOut::After. `end` is the graph at the end of the window, and gives only its size.
// "auto" stands for `automatic`, which must have been chosen without sight of the window.
absl::StatusOr<Evaluation> EvaluateTemporal(const HoldOut& window, const GraphVersion& end,
                                            const EvalOptions& options, const Index& automatic);

}  // namespace linkcast
