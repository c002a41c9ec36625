// The lists of one graph, as ListKeeper sees them: which are due, and what to write for them. It is
// GraphLists for a graph in memory, and StoreLists for one in a store. For one thread.
//
// ListBook says what each step means.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "kafka/share.h"
#include "publish/list_sink.h"

namespace linkcast {

struct MadeBatch {
  size_t lists = 0;               // How many were due.
  std::vector<ListWrite> writes;  // For those that the sink does not have already.
};

class ListSupply {
 public:
  virtual ~ListSupply() = default;

  // Takes in what has happened to the graph since the last call.
  virtual absl::Status Advance(const Cancelled& cancelled) = 0;
  // Differs from its last result if some list might now differ too.
  virtual std::string Inputs() = 0;

  virtual const Share& share() const = 0;
  virtual void SetShare(Share share) = 0;

  virtual void FindHoldersOfLeavers() = 0;
  virtual void BeginSweep() = 0;
  virtual bool is_sweeping() const = 0;
  virtual bool has_deletions() const = 0;
  virtual std::vector<ListWrite> TakeDeletions(size_t most) = 0;
  // Makes about `most` of the lists that are due, on several threads.
  virtual absl::StatusOr<MadeBatch> MakeDue(size_t most, bool may_sweep,
                                            const Cancelled& cancelled) = 0;

  virtual void BeginAudit() = 0;
  virtual void Found(uint32_t partition, std::string_view node, std::string_view json) = 0;
  virtual bool EndAudit() = 0;

  virtual size_t MemoryBytes() const = 0;
};

inline absl::Status CannotMakeList(const absl::Status& cause) {
  return Error(cause.code(), "cannot make a list: {}", Message(cause));
}

}  // namespace linkcast
