// The last step of reading a row: it gives the event the meaning that --bipartite and --blocks ask
// for, checks it, and appends it to a batch.
#pragma once

#include <string>

#include "base/status.h"
#include "decode/input_options.h"
#include "event/event_batch.h"

namespace linkcast {

class EventWriter {
 public:
  EventWriter(bool bipartite, bool blocks) : bipartite_(bipartite), blocks_(blocks) {}
  explicit EventWriter(const InputOptions& options)
      : EventWriter(options.bipartite.value_or(false), options.blocks) {}

  absl::Status Write(const Event& event, EventBatch& batch) {
    return batch.AddChecked(bipartite_ || blocks_ ? Rewritten(event) : event);
  }
  // For a row that fails --where: removes the edge that it may have been. If `row` has neither a
  // key nor both ends, it is counted as ignored.
  absl::Status TakeBack(Event row, EventBatch& batch);

 private:
  Event Rewritten(Event event);

  const bool bipartite_;
  const bool blocks_;
  std::string left_;
  std::string right_;
};

}  // namespace linkcast
