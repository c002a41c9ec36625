#include "query/named_filter.h"

#include <cmath>

#include "query/names.h"

namespace linkcast {

absl::Status CheckFilter(const NamedFilter& filter, const RequestLimits& limits) {
  RETURN_IF_ERROR(CheckCount("exclude", filter.exclude.size(), 0, limits.max_filter_ids));
  if (filter.candidates) {
    RETURN_IF_ERROR(CheckCount("candidates", filter.candidates->size(), 0, limits.max_filter_ids));
  }
  if (!std::isfinite(filter.min_score) || filter.min_score < 0) {
    return InvalidArgument("min_score: must be a finite number from 0 up, not {}",
                           filter.min_score);
  }
  if (filter.max_degree == 0) {
    return InvalidArgument("max_degree: must be at least 1; leave it unset for no limit");
  }
  return absl::OkStatus();
}

ResolvedFilter::ResolvedFilter(const GraphVersion& graph, const NamedFilter& named) {
  filter_.exclude = exclude_ = KnownNodes(graph, named.exclude);
  if (named.candidates) filter_.candidates = candidates_ = KnownNodes(graph, *named.candidates);
  filter_.min_score = named.min_score;
  if (named.max_degree) filter_.max_degree = *named.max_degree;
}

}  // namespace linkcast
