// The section of a snapshot that holds the Ledger: "records". Its layout is at the top of
// record_section.cc.
#pragma once

#include "base/status.h"
#include "graph/graph_version.h"
#include "graph/ledger.h"
#include "store/checked_stream.h"
#include "store/state_part.h"

namespace linkcast {

// `records` were taken when `saved` was the newest version.
void WriteRecords(const Ledger::Snapshot& records, const SavedGraph& saved, CheckedWriter& out);

// Restoring takes three steps, which are safe on any bytes. The first fills a new Ledger without
// touching its Graph, so another thread may be reading that. No node's number reaches `node_limit`.
absl::Status ReadRecords(CheckedReader& in, NodeId node_limit, Ledger& ledger);
// The other two may run side by side. A record of something that `graph` lacks gives DATA_LOSS.
void IndexRecords(Ledger& ledger);
absl::Status CheckRecords(const GraphVersion& graph, Ledger& ledger);

}  // namespace linkcast
