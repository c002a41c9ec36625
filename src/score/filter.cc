#include "score/filter.h"

#include <algorithm>

namespace linkcast {
namespace {

std::vector<NodeId> SortedCopy(std::span<const NodeId> nodes) {
  std::vector<NodeId> sorted(nodes.begin(), nodes.end());
  std::ranges::sort(sorted);
  return sorted;
}

}  // namespace

std::optional<size_t> Filter::MostRejected() const {
  if (max_degree != kAnyDegree) return std::nullopt;
  return exclude.size();
}

FilterCheck::FilterCheck(const GraphVersion& graph, const Filter& filter)
    : graph_(graph), max_degree_(filter.max_degree), excluded_(SortedCopy(filter.exclude)) {
  if (filter.candidates) candidates_ = SortedCopy(*filter.candidates);
}

FilterCheck FilterCheck::AmongCandidates(const GraphVersion& graph, Filter filter) {
  filter.candidates.reset();
  return {graph, filter};
}

bool FilterCheck::Passes(NodeId node) const {
  // Reading a degree may miss the cache, so a limit that no node can reach is not tested.
  return (max_degree_ >= graph_.id_limit() || graph_.Degree(node) <= max_degree_) &&
         !std::ranges::binary_search(excluded_, node) &&
         (!candidates_ || std::ranges::binary_search(*candidates_, node));
}

}  // namespace linkcast
