// What a state folder holds, in memory.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/status.h"
#include "event/edge_mode.h"
#include "event/event.h"
#include "graph/graph.h"
#include "graph/ledger.h"
#include "store/state_part.h"

namespace linkcast {

// The small state that must agree with the graph.
struct Metadata {
  int64_t snapshot_time_ms = 0;
  EdgeMode edges = EdgeMode::kUndirected;
  EventCounts counts;
  // The store reads neither of these.
  std::string settings;         // How input is decoded.
  std::string source_position;  // How far Kafka has been applied. Empty if it never was.
};

// The mode that a snapshot calls `name`.
inline absl::StatusOr<EdgeMode> StoredEdgeMode(std::string_view name) {
  const auto* const found = std::ranges::find(kEdgeModeNames, name);
  if (found == std::end(kEdgeModeNames)) return absl::DataLossError("its edge mode is unknown");
  return static_cast<EdgeMode>(found - kEdgeModeNames);
}

struct State {
  explicit State(Metadata start) : metadata(std::move(start)), ledger(graph, metadata.edges) {}

  Metadata metadata;
  Graph graph;
  Ledger ledger;
};

// A State at one moment. It is cheap to take, and any thread may read it.
struct FrozenState {
  Metadata metadata;
  GraphPtr graph;
  Ledger::Snapshot ledger;
  std::vector<StatePart*> parts;
};

}  // namespace linkcast
