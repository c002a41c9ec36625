// Where a writer of some partitions has to go on from. Every bucket keeps the position of every
// partition, so whatever state a shard comes back with, after a failover, a restart or a restore,
// says what it lacks. Reading on from the least of the positions makes the graph whole. For one
// thread at a time.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "base/status.h"
#include "kafka/position.h"
#include "shard/steps.h"

namespace linkcast {

class Checkpoints {
 public:
  // `runner` must outlive it, and have no session yet.
  explicit Checkpoints(StepRunner& runner) : runner_(runner) {}

  // Gives the runner a session, and ends that of whoever last claimed any of `seats`: the
  // partitions that the consumer group gave this writer. Then it fills in where each of `offsets`
  // stands.
  absl::Status Claim(std::span<const int32_t> seats, std::span<PartitionOffset> offsets);

  // Records that all before `offsets` has been applied. A bucket that has lost a write of this
  // session keeps its old positions, and the result is kAborted. That is so even if `offsets` are
  // as before.
  absl::Status Save(std::span<const PartitionOffset> offsets);

 private:
  StepRunner& runner_;
  std::vector<PartitionOffset> saved_;
};

}  // namespace linkcast
