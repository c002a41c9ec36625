#include "score/spectral_search.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cstdint>

#include "score/index_table.h"
#include "score/selector.h"
#include "spectral/spectrum.h"

namespace linkcast {
namespace {

// Shares of the row's best score. A list is promised 1e-6. A given pair, or what a filter leaves,
// may score far less than the best and still needs some digits.
constexpr double kListTolerance = 5e-7;
constexpr double kPairTolerance = 1e-11;

// Rounds to about 11 digits. Nodes in the same position differ only by the order of their sums, so
// this lets them tie.
double Rounded(double score) {
  constexpr uint64_t kLastKeptBit = uint64_t{1} << 16;
  return std::bit_cast<double>((std::bit_cast<uint64_t>(score) + kLastKeptBit / 2) &
                               ~(kLastKeptBit - 1));
}

absl::StatusOr<RealRow> RowOf(const RowQuery& row, double tolerance) {
  const SpectralMethod* method = DefinitionOf(row.index.base).spectral;
  assert(method != nullptr);
  if (row.graph.Degree(row.node) == 0) return RealRow();
  return method->row(row, tolerance);
}

}  // namespace

absl::Status PrepareIndex(const GraphVersion& graph, const Index& index, const Preparation& how) {
  const SpectralMethod* method = DefinitionOf(index.base).spectral;
  return method == nullptr ? absl::OkStatus() : method->prepare(graph, index, how);
}

absl::Status CheckFitsLiveGraph(const Index& index) {
  if (!IsDense(index.base)) return absl::OkStatus();
  return InvalidArgument(
      "{} needs every eigenpair of the graph, which is too slow for one that changes; use katz or "
      "lo, or run top, score or eval on an exported file",
      index.Name());
}

absl::Status CheckFitsEveryVersion(const Index& index) {
  RETURN_IF_ERROR(CheckFitsLiveGraph(index));
  if (index.base != Base::kKatz || index.parameter == 0) return absl::OkStatus();
  return InvalidArgument(
      "{} may come to diverge as the graph grows; use katz, whose beta follows the graph",
      index.Name());
}

absl::StatusOr<std::vector<Link>> SpectralTopK(const RowQuery& row, const TopKQuery& query) {
  if (query.k == 0) return std::vector<Link>();
  const bool filtered = query.filter.MostRejected() != 0 || query.filter.candidates;
  ASSIGN_OR_RETURN(const RealRow real, RowOf(row, filtered ? kPairTolerance : kListTolerance));
  Marks& linked = row.workspace.marks;
  linked.Reset(row.graph.id_limit());
  row.ForEachLinked([&](NodeId node) { linked.Insert(node); });

  const FilterCheck filter(row.graph, query.filter);
  const RanksBefore before{row.graph};
  std::vector<Link> heap;  // The worst on top.
  double least = query.filter.min_score;
  for (size_t i = 0; i < real.nodes.size(); ++i) {
    const Link link{real.nodes[i], Rounded(real.scores[i])};
    if (link.score < least || link.score <= 0 || linked.Contains(link.node) ||
        !filter.Passes(link.node)) {
      continue;
    }
    heap.push_back(link);
    std::ranges::push_heap(heap, before);
    if (heap.size() > query.k) {
      std::ranges::pop_heap(heap, before);
      heap.pop_back();
    }
    if (heap.size() == query.k) least = heap.front().score;
  }
  std::ranges::sort_heap(heap, before);
  return heap;
}

absl::StatusOr<double> SpectralScore(const RowQuery& row, NodeId target) {
  ASSIGN_OR_RETURN(const RealRow real, RowOf(row, kPairTolerance));
  const auto found = std::ranges::find(real.nodes, target);
  return found == real.nodes.end() ? 0 : Rounded(real.scores[found - real.nodes.begin()]);
}

absl::StatusOr<std::vector<double>> SpectralScores(const PairBatch& batch, const Index& index) {
  assert(batch.meter.budget() == kNoBudget);
  const GraphVersion& graph = batch.graph;
  ASSIGN_OR_RETURN(const AdjacencyMatrix* matrix, MatrixOf(graph, batch.meter.limit().cancelled));

  std::vector<PairTask> tasks;
  for (size_t i = 0; i < batch.pairs.size(); ++i) {
    const auto [u, v] = batch.pairs[i];
    if (graph.Degree(u) > 0 && graph.Degree(v) > 0) tasks.push_back({u, v, i});
  }
  SortByOwner(graph, tasks);

  std::vector<double> scores(batch.pairs.size());
  RealRow real;
  for (size_t i = 0; i < tasks.size(); ++i) {
    if (i == 0 || tasks[i].owner != tasks[i - 1].owner) {
      ASSIGN_OR_RETURN(real, RowOf({graph, tasks[i].owner, index, batch.meter, batch.workspace},
                                   kPairTolerance));
    }
    scores[tasks[i].pair] = Rounded(real.scores[*matrix->RowOf(tasks[i].other)]);
  }
  return scores;
}

}  // namespace linkcast
