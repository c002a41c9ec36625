// The two large sections of a snapshot: "graph", with the names and the neighbours, and "records",
// with the follows and row keys. Their layouts are in docs/state-format.md, and format 1 has the
// same bytes without the sections around them.
//
// The readers are safe on any bytes, and give DATA_LOSS for what the writers cannot have written.
#pragma once

#include "base/status.h"
#include "graph/graph.h"
#include "graph/ledger.h"
#include "store/checked_stream.h"
#include "store/state_part.h"

namespace linkcast {

// Decides which nodes a snapshot holds: those that have an edge.
SavedGraph NumberNodes(GraphPtr graph);

void WriteGraph(const SavedGraph& saved, CheckedWriter& out);
// `graph` is new. Each node's NodeId becomes its number in the snapshot.
absl::Status ReadGraph(CheckedReader& in, Graph& graph);

absl::Status WriteRecords(const Ledger::Snapshot& records, const SavedGraph& saved,
                          CheckedWriter& out);
// After ReadGraph().
absl::Status ReadRecords(CheckedReader& in, Ledger& ledger);

}  // namespace linkcast
