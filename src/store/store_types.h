// What the store hands to the rest of the daemon.
#pragma once

#include <cstdint>
#include <vector>

#include "event/event.h"
#include "graph/graph_version.h"

namespace linkcast {

struct IngestResult {
  EventCounts counts;
  uint64_t version = 0;  // A published version that includes the events.
};

// The end of one period of temporal evaluation and the start of the next.
struct Cut {
  GraphPtr graph;
  // Edges added since the last cut, oldest first: all of them, or a uniform sample of
  // max_new_edges. History, --load, log replay and the catch-up at start are left out. An edge may
  // have been removed again, or appear twice.
  std::vector<Edge> new_edges;
  uint64_t new_edge_count = 0;  // Before sampling.
};

}  // namespace linkcast
