#include "graph/hidden_edges.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "base/prefetch.h"

namespace linkcast {

std::optional<HiddenEdges> HiddenEdges::Group(std::span<const Edge> edges, NodeId id_limit,
                                              CancelPoller& poller) {
  HiddenEdges grouped;
  std::vector<size_t>& starts = grouped.starts_ = std::vector<size_t>(size_t{id_limit} + 1);
  std::vector<NodeId>& ends = grouped.ends_ = std::vector<NodeId>(2 * edges.size());
  const auto known = [&](Edge edge) { return std::max(edge.u, edge.v) < id_limit; };
  for (const Edge edge : edges) {
    if (poller.StopAfter(1)) return std::nullopt;
    if (!known(edge)) continue;
    ++starts[edge.u];
    ++starts[edge.v];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());

  // Places are taken for many ends before any is written, so that the cache misses overlap.
  constexpr size_t kEdgesAtOnce = 64;
  std::array<std::array<size_t, 2>, kEdgesAtOnce> places;
  while (!edges.empty()) {
    const std::span<const Edge> chunk = edges.first(std::min(kEdgesAtOnce, edges.size()));
    for (size_t i = 0; i < chunk.size(); ++i) {
      if (!known(chunk[i])) continue;
      places[i] = {--starts[chunk[i].u], --starts[chunk[i].v]};
      Prefetch(&ends[places[i][1]]);
    }
    for (size_t i = 0; i < chunk.size(); ++i) {
      if (!known(chunk[i])) continue;
      ends[places[i][0]] = chunk[i].v;
      ends[places[i][1]] = chunk[i].u;
    }
    edges = edges.subspan(chunk.size());
    if (poller.StopAfter(chunk.size())) return std::nullopt;
  }
  return grouped;
}

}  // namespace linkcast
