// The flags that shape a list of links, shared by `top` and `watch`.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/status.h"
#include "cli/flags.h"
#include "query/requests.h"

namespace linkcast::cli {

class QueryFlags {
 public:
  void Declare(Flags& flags);
  // A request for no node yet. Wrong usage if the index or an id is malformed.
  absl::StatusOr<ListRequest> Request() const;

 private:
  ListRequest request_;  // Most flags are bound straight to its fields.
  std::vector<std::string> candidates_;
  bool no_reasons_ = false;
};

// These two spare a user the wait for a graph that a typing mistake would waste.
absl::Status CheckIndexName(const std::string& name);
absl::Status CheckNodeNames(std::span<const std::string> names);

}  // namespace linkcast::cli
