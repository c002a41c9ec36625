// What a state folder holds, in memory.
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "decode/input_options.h"
#include "event/event.h"
#include "graph/graph.h"
#include "graph/ledger.h"

namespace linkcast {

// How far one Kafka partition has been applied.
struct PartitionOffset {
  std::string topic;
  int32_t partition = 0;
  int64_t next = -1;  // -1 until the partition has been seen.
  // The last message applied, or -1. Reading it again shows whether this is still the same topic.
  int64_t last = -1;
  uint64_t last_hash = 0;

  friend bool operator==(const PartitionOffset&, const PartitionOffset&) = default;
};

// Everything but the edges.
struct Metadata {
  int64_t snapshot_time_ms = 0;
  InputOptions input;
  EventCounts counts;
  std::vector<PartitionOffset> offsets;
  std::string evaluation_state;
};

struct State {
  explicit State(Metadata start)
      : metadata(std::move(start)), ledger(graph, metadata.input.edges) {}

  Metadata metadata;
  Graph graph;
  Ledger ledger;
};

// A State at one moment. It is cheap to take, and any thread may read it.
struct FrozenState {
  Metadata metadata;
  GraphPtr graph;
  Ledger::Snapshot ledger;
};

}  // namespace linkcast
