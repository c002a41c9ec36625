#include "score/top_k.h"

#include <algorithm>
#include <cassert>
#include <optional>

#include "score/plain_search.h"
#include "score/pruned_search.h"
#include "score/row_query.h"
#include "score/sampled_search.h"
#include "score/terms.h"

namespace linkcast {
namespace {

// From one edge visit for this many nodes, scanning all sums beats listing those touched.
constexpr uint64_t kNodesPerVisitForScan = 12;
// Pruning pulls at least the k links, so it does not pay below this many edge visits for each.
constexpr uint64_t kVisitsPerLinkForPruning = 300;

// Whether pushing the terms visits over `limit` edges. Stops counting there.
bool PushExceeds(const RowQuery& row, uint64_t limit) {
  if (limit >= 2 * row.graph.edge_count()) return false;
  uint64_t visits = 0;
  for (const NodeId b : row.workspace.terms.touched()) {
    visits += b == row.node ? 0 : row.graph.Degree(b);
    if (visits > limit) return true;
  }
  return false;
}

std::vector<Link> AmongCandidates(const RowQuery& row, const TopKQuery& query) {
  Meter& meter = row.meter;
  if (!meter.exact()) return SampledTopK(row, query);
  const std::vector<NodeId> candidates = UnlinkedCandidates(row.graph, row.node, query);
  uint64_t pull_cost = 0;
  for (const NodeId y : candidates) pull_cost += row.graph.Degree(y);
  const bool pull = PushExceeds(row, std::min(pull_cost, meter.left()));
  if (pull && pull_cost > meter.left()) return SampledTopK(row, query);
  if (!pull) SumWholeRow(row);

  Selector selector = row.NewSelector(query);
  for (const NodeId y : candidates) {
    if (pull && !meter.Charge(row.graph.Degree(y))) break;
    selector.Offer(y, pull ? row.PullSum(y) : row.workspace.sums[y]);
  }
  return selector.Take();
}

// The nodes within the query's degree limit, if the budget allows for finding and pulling them all.
std::optional<std::vector<NodeId>> FewSmallNodes(const RowQuery& row, const TopKQuery& query) {
  const GraphVersion& graph = row.graph;
  if (query.filter.max_degree >= graph.id_limit()) return std::nullopt;
  std::vector<NodeId> nodes;
  uint64_t cost = graph.id_limit() / kNodesPerVisitForScan;
  for (NodeId y = 0; y < graph.id_limit() && cost <= row.meter.left(); ++y) {
    if (graph.Degree(y) == 0 || graph.Degree(y) > query.filter.max_degree) continue;
    nodes.push_back(y);
    cost += graph.Degree(y);
  }
  if (cost > row.meter.left()) return std::nullopt;
  return nodes;
}

std::vector<Link> OverBudget(const RowQuery& row, TopKQuery query) {
  const std::optional<std::vector<NodeId>> small = FewSmallNodes(row, query);
  if (!small) return SampledTopK(row, query);
  query.filter.candidates = *small;
  return AmongCandidates(row, query);
}

std::vector<Link> FromWholeRow(const RowQuery& row, const TopKQuery& query) {
  SumWholeRow(row);
  Selector selector = row.NewSelector(query);
  const Accumulator& sums = row.workspace.sums;
  const int64_t threshold = Threshold(sums.touched(), sums, selector.ThresholdRank());
  for (const NodeId y : sums.touched()) {
    if (sums[y] >= threshold) selector.Offer(y, sums[y]);
  }
  return selector.Take();
}

}  // namespace

std::vector<Link> ComputeTopK(const RowQuery& row, const TopKQuery& query) {
  const auto& [graph, node, index, meter, workspace] = row;
  assert(node < graph.id_limit());
  if (IsWeighted(index.base) && index.form == Form::kPlain && !query.filter.candidates &&
      GatherNeighbors(graph, node, workspace.neighbors) <= meter.left()) {
    return PlainTopK(row, query);
  }
  BuildTerms(row);
  if (query.filter.candidates) return AmongCandidates(row, query);
  if (!meter.exact()) return OverBudget(row, query);

  const uint64_t small =
      std::max<uint64_t>(graph.id_limit() / kNodesPerVisitForScan,
                         kVisitsPerLinkForPruning * std::min<uint64_t>(query.k, UINT32_MAX));
  if (!PushExceeds(row, std::min(small, meter.left()))) return FromWholeRow(row, query);
  return PushExceeds(row, meter.left()) ? OverBudget(row, query) : PrunedTopK(row, query);
}

std::vector<NodeId> UnlinkedCandidates(const GraphVersion& graph, NodeId node,
                                       const TopKQuery& query) {
  std::vector<NodeId> nodes(query.filter.candidates->begin(), query.filter.candidates->end());
  std::ranges::sort(nodes);
  nodes.erase(std::ranges::unique(nodes).begin(), nodes.end());
  std::erase_if(nodes, [&](NodeId y) { return y == node || graph.HasEdge(node, y); });
  return nodes;
}

}  // namespace linkcast
