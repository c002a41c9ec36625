// How far Kafka has been applied. It is saved with the graph, as bytes that the store does not
// read.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/status.h"

namespace linkcast {

struct PartitionOffset {
  std::string topic;
  int32_t partition = 0;
  int64_t next = -1;  // -1 until the partition has been seen.
  // The last message applied, or -1. Reading it again shows whether this is still the same topic.
  int64_t last = -1;
  uint64_t last_hash = 0;

  friend bool operator==(const PartitionOffset&, const PartitionOffset&) = default;
};

// A reason why the graph may not be what the topics say. It is a listed problem, through restarts
// too, until the operator accepts it.
struct Flaw {
  // The values are stored.
  enum Kind : uint8_t { kExpiredStart = 0, kOutOfOrder = 1, kRejectedTruncate = 2 };

  Kind kind = kExpiredStart;
  std::string topic;
  std::string problem;

  friend bool operator==(const Flaw&, const Flaw&) = default;
};

struct KafkaPosition {
  // Also those of topics that are no longer consumed. The first is of the state's first topic.
  std::vector<PartitionOffset> offsets;
  std::vector<Flaw> flaws;  // At most one of each kind for a topic.

  friend bool operator==(const KafkaPosition&, const KafkaPosition&) = default;
};

std::string SerializePosition(const KafkaPosition& position);
// No bytes are the position before anything was read.
absl::StatusOr<KafkaPosition> ParsePosition(const std::string& bytes);

}  // namespace linkcast
