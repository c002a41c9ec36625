#include "decode/event_writer.h"

namespace linkcast {

absl::Status EventWriter::TakeBack(Event row, EventBatch& batch) {
  if (row.key.empty() && (row.source.empty() || row.target.empty())) {
    batch.CountIgnored();
    return absl::OkStatus();
  }
  row.op = Op::kRemove;
  row.history = true;  // Most such rows never were an edge.
  return Write(row, batch);
}

Event EventWriter::Rewritten(Event event) {
  if (bipartite_ && !event.source.empty())
    event.source = left_.assign("left:").append(event.source);
  if (bipartite_ && !event.target.empty()) {
    event.target = right_.assign("right:").append(event.target);
  }
  if (blocks_ && event.op == Op::kAdd) event.op = Op::kBlock;
  if (blocks_ && event.op == Op::kRemove) event.op = Op::kUnblock;
  return event;
}

}  // namespace linkcast
