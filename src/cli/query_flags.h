// The flags that shape a list of links, shared by `top`, `watch` and `recommend`.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/status.h"
#include "cli/flags.h"
#include "query/requests.h"

namespace linkcast::cli {

// --exclude and --candidates.
class NodeFilterFlags {
 public:
  void Declare(Flags& flags);
  // Wrong usage if an id is malformed.
  absl::Status ApplyTo(NamedFilter& filter) const;

 private:
  std::vector<std::string> exclude_;
  std::vector<std::string> candidates_;
};

class QueryFlags {
 public:
  void Declare(Flags& flags);
  // A request for no node yet. Wrong usage if the index or an id is malformed.
  absl::StatusOr<ListRequest> Request() const;

 private:
  ListRequest request_;  // Most flags are bound straight to its fields.
  NodeFilterFlags node_filter_;
  bool no_reasons_ = false;
};

// These two spare a user the wait for a graph that a typing mistake would waste.
absl::Status CheckIndexName(const std::string& name);
absl::Status CheckNodeNames(std::span<const std::string> names);

}  // namespace linkcast::cli
