// The section of a snapshot that holds the Ledger: "records". Its layout is in
// docs/state-format.md.
#pragma once

#include "base/status.h"
#include "graph/graph_version.h"
#include "graph/ledger.h"
#include "store/checked_stream.h"
#include "store/state_part.h"

namespace linkcast {

// `records` were taken when `saved` was the newest version.
void WriteRecords(const Ledger::Snapshot& records, const SavedGraph& saved, CheckedWriter& out);

// `ledger` is new, and `graph` is its Graph as restored from the same snapshot. Safe on any bytes:
// a record of something that `graph` lacks gives DATA_LOSS.
absl::Status ReadRecords(CheckedReader& in, const GraphVersion& graph, Ledger& ledger);

}  // namespace linkcast
