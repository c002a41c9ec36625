// Which nodes a list may hold, by name. A new filter is a field here, checked and turned into ids
// in named_filter.cc; every kind of list then has it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/status.h"
#include "graph/graph_version.h"
#include "query/limits.h"
#include "score/filter.h"

namespace linkcast {

struct NamedFilter {
  std::vector<std::string> exclude;
  std::optional<std::vector<std::string>> candidates;  // Rank only these.
  double min_score = 0;
  std::optional<uint32_t> max_degree;

  size_t id_count() const { return exclude.size() + (candidates ? candidates->size() : 0); }
};

// A failure names the field.
absl::Status CheckFilter(const NamedFilter& filter, const RequestLimits& limits);

// A NamedFilter in the ids of one version, less the names that it does not know.
class ResolvedFilter {
 public:
  ResolvedFilter(const GraphVersion& graph, const NamedFilter& named);
  ResolvedFilter(const ResolvedFilter&) = delete;
  ResolvedFilter& operator=(const ResolvedFilter&) = delete;

  // It points into this object.
  const Filter& get() const { return filter_; }

 private:
  std::vector<NodeId> exclude_;
  std::vector<NodeId> candidates_;
  Filter filter_;
};

}  // namespace linkcast
