// Reads a state folder without changing or locking it, so it is safe beside a running daemon.
#pragma once

#include <string>
#include <vector>

#include "base/status.h"
#include "event/event.h"
#include "graph/graph_version.h"
#include "store/state_part.h"

namespace linkcast {

struct StoredState {
  GraphPtr graph;
  EventCounts counts;
  std::vector<std::string> warnings;  // Damage that was worked around. Show them to the user.
};

// The newest whole snapshot plus the log after it. A daemon that reads Kafka keeps no log, so its
// folder gives the graph as of its last snapshot. Parts are restored and never saved.
absl::StatusOr<StoredState> ReadState(const std::string& dir, const Attachments& attachments = {});

}  // namespace linkcast
