// The best links of a whole graph.
//
// A link among the best k of the graph is among the best k of its own row, so rows are ranked one
// at a time and only the best k pairs so far are kept: memory is a Scorer a thread, plus O(n + k).
// Rows go in order of an upper bound on their scores, and those whose bound is below the k-th score
// are never computed.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "base/status.h"
#include "graph/graph_version.h"
#include "score/index.h"
#include "score/query.h"

namespace linkcast {

struct GlobalLink {
  NodeId source;
  NodeId target;
  double score;

  friend bool operator==(const GlobalLink&, const GlobalLink&) = default;
};

struct GlobalTopOptions {
  int threads = 0;  // 0 for all cores.
  // Called from any thread for each row computed, with how many rows are known to be needed at
  // most.
  std::function<void(size_t done, size_t total)> progress;
};

// Unlinked pairs that score above zero, exactly, each once and best first. Equal scores order by
// the pair's lesser name, then by the other. The query's filters apply to both ends, and its work
// budget is ignored. Fails when cancelled, or as PrepareIndex() does.
//
// `source` is the end with the lesser name, unless the index scores the pair higher the other way
// round, as a blend may.
absl::StatusOr<std::vector<GlobalLink>> GlobalTop(const GraphVersion& graph, const Index& index,
                                                  const TopKQuery& query,
                                                  const GlobalTopOptions& options = {});

}  // namespace linkcast
