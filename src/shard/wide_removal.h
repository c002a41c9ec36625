// Applies to a store the events that have a scope: removing a node, and clearing all follows or a
// table's blocks. Each finds its pairs and drops them, a few thousand at a time, so queries
// meanwhile see it partly done.
#pragma once

#include <functional>

#include "base/status.h"
#include "event/event.h"
#include "shard/pair_writer.h"
#include "shard/steps.h"

namespace linkcast {

// Returns whether it removed anything. `tell` is called now and then to pass on and empty `news`.
absl::StatusOr<bool> ApplyWideRemoval(const Event& event, StepRunner& runner, WriterNews& news,
                                      const std::function<absl::Status()>& tell);

}  // namespace linkcast
