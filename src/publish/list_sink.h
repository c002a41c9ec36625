// Where published lists are kept. Calls come from one thread at a time, and each waits some seconds
// at most. After an error, any write since the last success may or may not have happened. An
// error's text is a sentence for the status, free of secrets and node ids.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "base/cancel.h"
#include "base/status.h"
#include "kafka/share.h"

namespace linkcast {

struct ListWrite {
  uint32_t partition = 0;
  std::string node;
  std::string json;  // Empty deletes the list.
};

class ListSink {
 public:
  // `json` is empty for a deletion. A node can come several times, and then the last counts.
  using Visit =
      std::function<void(uint32_t partition, std::string_view node, std::string_view json)>;

  virtual ~ListSink() = default;

  // Returns once they are stored, in order. With none, it checks that the sink answers.
  virtual absl::Status Write(std::span<const ListWrite> writes, const Cancelled& cancelled) = 0;

  // A scan visits the stored lists of a share, some with each step, and a step returns whether that
  // was the last. A list that is written meanwhile may be visited in any of its states, or not at
  // all. An error ends the scan, and so does beginning another.
  virtual absl::Status BeginScan(const Share& share) = 0;
  virtual absl::StatusOr<bool> ContinueScan(const Visit& visit) = 0;
};

}  // namespace linkcast
