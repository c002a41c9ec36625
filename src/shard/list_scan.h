// Walks through the nodes of a store that have a certain list, and reads those lists whole. A node
// that has its list from start to end comes at least once. For one thread at a time.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/random.h"
#include "base/status.h"
#include "shard/layout.h"
#include "shard/steps.h"

namespace linkcast {

struct WholeList {
  std::string node;     // A stored id.
  std::string entries;  // For layout::ParseChunk().
};

class ListScan {
 public:
  explicit ListScan(layout::Field field) : field_(field) {}

  // Some more lists, or none before the end too.
  absl::StatusOr<std::vector<WholeList>> Next(StepRunner& runner);
  bool done() const { return scanning_.empty() && next_bucket_ == layout::kBucketCount; }

 private:
  layout::Field field_;
  std::vector<Step> scanning_;  // The next step in each bucket that has been begun.
  uint32_t next_bucket_ = 0;
};

// The plain ids of `wanted` nodes that have contacts, or of about all if there are fewer. Which
// ones depends on hashes of their ids and on `random`, so they are a fair sample.
absl::StatusOr<std::vector<std::string>> SampleStoredNodes(StepRunner& runner, size_t wanted,
                                                           Random& random);

}  // namespace linkcast
