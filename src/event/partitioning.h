// Where events belong in a Kafka topic. Kafka orders messages only within a partition, so replicas
// agree when all the events that touch one record share a partition.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "event/edge_mode.h"
#include "event/event.h"

namespace linkcast {

// The Kafka key of an event whose op has no scope: its record's key, or else both ids with a tab
// between them, in bytewise order under `undirected`, or else its one id and a tab. The result may
// point into `event` or `scratch`.
std::string_view PartitionKey(const Event& event, EdgeMode mode, std::string& scratch);

// The partition that Kafka's Java client, and librdkafka's "murmur2" partitioner, give that key.
uint32_t PartitionOf(std::string_view key, uint32_t partition_count);

// A node's edges lie in every partition, so no one place orders its removal against them. Instead
// each partition gets a copy that removes only what belongs there. The scope travels as Event::key.
struct PartitionScope {
  uint32_t partition = 0;
  uint32_t count = 1;

  static std::optional<PartitionScope> Parse(std::string_view text);
  std::string ToString() const;
  bool Covers(std::string_view key) const { return PartitionOf(key, count) == partition; }
};

}  // namespace linkcast
