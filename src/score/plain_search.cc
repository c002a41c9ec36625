#include "score/plain_search.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <limits>
#include <numeric>

#include "score/weights.h"

namespace linkcast {
namespace {

// From this degree a neighbour may be looked up in place of being pushed.
constexpr uint32_t kHubDegree = 512;
constexpr size_t kLookUpCost = 32;  // In edge visits.

// By powers of two, which is near enough and needs no comparisons.
void SortByDegree(std::span<const Source> from, std::vector<Source>& to) {
  std::array<uint32_t, std::numeric_limits<uint32_t>::digits + 2> starts{};
  for (const Source& a : from) ++starts[std::bit_width(a.list.size) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  to.resize(from.size());
  for (const Source& a : from) to[starts[std::bit_width(a.list.size)]++] = a;
}

// Completes the listed sums by look-ups in place of pushing `hubs`, which weigh `weight` in all.
std::vector<Link> Finish(const RowQuery& row, Selector& best, int64_t threshold,
                         std::span<const Source> hubs, int64_t weight) {
  const RisingSums& sums = row.workspace.rising_sums;
  if (!hubs.empty()) {
    for (const NodeId y : sums.listed()) Prefetch(row.graph.List(y).data);
  }
  for (const NodeId y : sums.listed()) {
    int64_t most = sums[y] + weight;
    const int64_t least = std::max(threshold, best.threshold());
    for (size_t i = 0; i < hubs.size() && most >= least; ++i) {
      most -= row.graph.List(y).Contains(hubs[i].node) ? 0 : hubs[i].weight;
    }
    if (most >= least) best.Offer(y, most);
  }
  return best.Take();
}

}  // namespace

std::vector<Link> PlainTopK(const RowQuery& row, const TopKQuery& query) {
  assert(row.index.form == Form::kPlain && !query.filter.candidates);
  assert(row.workspace.neighbors.size() == row.graph.Degree(row.node));
  Workspace& workspace = row.workspace;
  const Weights& weights = Weights::Of(row.index.base);
  uint64_t greatest = 0;
  int64_t hub_weight = 0;  // Of the hubs not yet pushed.
  for (Source& a : workspace.neighbors) {
    Prefetch(a.list.data);
    greatest += a.weight = weights(a.list.size);
    hub_weight += a.list.size >= kHubDegree ? a.weight : 0;
  }
  SortByDegree(workspace.neighbors, workspace.sources);
  RisingSums& sums = workspace.rising_sums;
  sums.Reset(row.graph.id_limit(), greatest);
  row.ForEachLinked([&](NodeId y) { sums.Exclude(y); });

  Selector best = row.NewSelector(query);
  const size_t rank = best.ThresholdRank();
  int64_t threshold = 0;
  // Raising the threshold costs a pass over the list, so it waits until the list has doubled.
  size_t raise_at = 2 * kThresholdGroups;
  const auto raise = [&] {
    threshold = std::max(threshold, Threshold(sums.listed(), sums, rank));
    if (threshold > hub_weight) sums.RaiseThreshold(threshold - hub_weight);
    raise_at = 2 * (kThresholdGroups + sums.listed().size());
  };
  std::span<const Source> rest = workspace.sources;
  const auto first_hub =
      std::ranges::partition_point(rest, [](const Source& a) { return a.list.size < kHubDegree; });
  const auto push = [&](const Source& a, std::span<const NodeId> run) {
    if (sums.listed().size() >= raise_at) raise();
    sums.Add(run, a.weight);
  };
  ForEachRun({rest.begin(), first_hub}, row.meter, push);
  for (rest = {first_hub, rest.end()}; !rest.empty(); rest = rest.subspan(1)) {
    const uint32_t degree = rest[0].list.size;
    if (degree > 2 * sums.listed().size()) raise();
    if (threshold > hub_weight && sums.listed().size() * kLookUpCost < degree) break;
    if (rest.size() > 1) Prefetch(rest[1].list.data);
    ForEachRun(rest.first(1), row.meter, push);
    hub_weight -= rest[0].weight;
  }
  if (rest.empty()) threshold = std::max(threshold, Threshold(sums.listed(), sums, rank));
  return Finish(row, best, threshold, rest, hub_weight);
}

}  // namespace linkcast
