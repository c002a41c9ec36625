// Resolves `auto`: finds the blend, or the fixed index, with the best recall@k on edges held out of
// the graph it is given. It looks at nothing else, so pass it a training graph and it cannot see
// the probe.
//
// A search on one set of held-out edges nominates a blend and a fixed index. A trial on another set
// then compares them with the current choice, node by node. The trial's edges had no part in the
// search, so a nominee that was merely lucky shows no gain there.
//
// Unless its allowance runs out, the result depends on the graph, the seed and the options, and not
// on the number of threads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/cancel.h"
#include "base/status.h"
#include "eval/allowance.h"
#include "graph/graph_version.h"
#include "score/index.h"

namespace linkcast {

// What `auto` means until there is evidence for something better: the default blend.
inline Index UntunedIndex() { return {Base::kBlend, Form::kPlain, {}}; }

struct TuningOptions {
  // Stays the choice unless another index beats it by more than the sampling noise.
  Index current = UntunedIndex();
  size_t k = 10;
  uint64_t seed = 1;
  int threads = 0;  // 0 for all cores.
  // The trial samples up to this many nodes, and the search half as many.
  size_t max_nodes = 8000;
  // Sampling also ends at this many edge visits, as estimated beforehand. The default is of the
  // order of ten CPU-seconds. Each hold-out costs a pass over the graph besides.
  uint64_t work_budget = 2'000'000'000;
  // It also ends when this is spent, and decides on what it has. A limit needs `threads` to be 1.
  Allowance allowance;
  // Polled from any thread. It ends the tuning with kCancelled.
  Cancelled cancelled;
};

struct Tuning {
  Index index;            // The choice. Always usable.
  bool switched = false;  // Whether it differs from TuningOptions::current.
  bool temporal = false;  // Whether the held-out edges were the recent ones.
  // With too few held-out edges, or too little time, the choice stays, and the figures below mean
  // nothing.
  bool enough_data = false;
  size_t nodes = 0;  // The size of the trial's sample.
  // Recall@k of the choice in the trial, and its paired gain over `current` (0 if it stayed).
  double recall = 0;
  double gain = 0;
  double gain_stderr = 0;
};

// Holds out a random share of the edges. Fails only when cancelled.
absl::StatusOr<Tuning> Tune(const GraphPtr& graph, const TuningOptions& options);

// Holds out `recent`: the newest edges of `graph`, oldest first, in either orientation. The search
// takes the older half and the trial the newer. Edges that `graph` lacks are passed over, and only
// the newest fifth of the graph is used, so a caller may pass its whole history. With too few of
// them to tell indices apart, this is Tune().
absl::StatusOr<Tuning> TuneOnRecent(const GraphPtr& graph, std::span<const Edge> recent,
                                    const TuningOptions& options);

}  // namespace linkcast
