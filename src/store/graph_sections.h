// The sections of a snapshot that hold the Graph: "graph", with the names and who follows whom, and
// "exclusions". Their layouts are at the top of graph_sections.cc.
//
// The readers are safe on any bytes, and give DATA_LOSS for what the writers cannot have written.
#pragma once

#include <cstdint>

#include "base/status.h"
#include "graph/graph.h"
#include "store/checked_stream.h"
#include "store/state_part.h"

namespace linkcast {

// Decides which nodes a snapshot holds: the known ones. Their numbers keep the order of their ids.
SavedGraph NumberNodes(GraphPtr graph);

void WriteGraph(const SavedGraph& saved, CheckedWriter& out);
void WriteExclusions(const SavedGraph& saved, CheckedWriter& out);

// `graph` is new, and has the snapshot's edge mode. Each node's NodeId becomes its number in the
// snapshot. Returns the version for Graph::FinishRestore(), which comes after ReadExclusions().
absl::StatusOr<uint64_t> ReadGraph(CheckedReader& in, Graph& graph);
absl::Status ReadExclusions(CheckedReader& in, Graph& graph);

}  // namespace linkcast
