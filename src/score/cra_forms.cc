#include "score/cra_forms.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "score/cra.h"
#include "score/push.h"

namespace linkcast {
namespace {

bool CountsLinkedPairs(const Index& index) { return index.base == Base::kCraFull; }

void AddRow(const Accumulator& row, double times, Accumulator& sums) {
  for (const NodeId y : row.touched()) {
    if (row[y] == 0) continue;
    sums.Add(y, times == std::floor(times) ? row[y] * static_cast<int64_t>(times)
                                           : std::llround(static_cast<double>(row[y]) * times));
  }
}

struct NeighborSample {
  double stands_for = 1;  // How many neighbours each that was kept counts as.
  uint64_t row_budget = kNoBudget;
};

// Fills the workspace's `neighbors`. If their plain rows do not fit the budget, it keeps an even
// spread of them, few enough that each can afford a useful row.
NeighborSample GatherAffordableNeighbors(const RowQuery& row) {
  constexpr uint64_t kSampledRows = 16;
  std::vector<Source>& neighbors = row.workspace.neighbors;
  const uint64_t hop_cost = GatherNeighbors(row.graph, row.node, neighbors);
  if (row.meter.budget() == kNoBudget) return {};

  const uint64_t budget = row.meter.left() / 4 * 3;  // The rest is for pushing the terms.
  uint64_t cost = 0;
  for (size_t i = 0; i < neighbors.size() && cost <= budget; ++i) {
    cost += CraRowCost(row.graph, neighbors[i].node);
  }
  if (cost <= budget) return {};

  const size_t all = neighbors.size();
  const uint64_t stride = 1 + std::max(all / kSampledRows, hop_cost / (budget + 1));
  const size_t kept = (all + stride - 1) / stride;
  for (size_t i = 0; i < kept; ++i) neighbors[i] = neighbors[i * stride];
  neighbors.resize(kept);
  if (stride > 1) row.meter.NoteSampled();
  return {static_cast<double>(all) / static_cast<double>(kept), budget / kept};
}

}  // namespace

void AddCraTerms(const RowQuery& row) {
  const auto& [graph, node, index, meter, workspace] = row;
  const bool full = CountsLinkedPairs(index);
  if (index.form == Form::kPlain) {
    CraRow(graph, node, full, meter.left(), meter, workspace, workspace.direct);
    return;
  }
  CraRow(graph, node, full, meter.left() / 2, meter, workspace, workspace.terms);
  if (index.form == Form::kScf) AddRow(workspace.terms, 2, workspace.direct);

  const NeighborSample sample = GatherAffordableNeighbors(row);
  for (const Source& a : workspace.neighbors) {
    if (!meter.Charge(a.list.size)) return;
    CraRow(graph, a.node, full, sample.row_budget, meter, workspace, workspace.sums);
    AddRow(workspace.sums, sample.stands_for, workspace.direct);
  }
}

int64_t CraPairSum(const RowQuery& row, NodeId target) {
  const GraphVersion& graph = row.graph;
  Meter& meter = row.meter;
  const bool full = CountsLinkedPairs(row.index);
  NodeId source = row.node;
  if (row.index.form == Form::kPlain) {
    return CraPair(graph, source, target, full, meter.left(), meter, row.workspace);
  }
  // Each end's plain row gives half of the score.
  Accumulator& plain = row.workspace.terms;
  const auto half = [&](NodeId from, NodeId to, uint64_t budget) {
    CraRow(graph, from, full, budget, meter, row.workspace, plain);
    return Pull(graph.List(to), plain.data()) + (row.index.form == Form::kScf ? plain[to] : 0);
  };
  if (CraRowCost(graph, source) > CraRowCost(graph, target)) std::swap(source, target);
  const int64_t first = half(source, target, meter.left() / 2);
  return first + half(target, source, meter.left());
}

PairSums CraBatchSums(const PairBatch& batch, const Index& index) {
  const GraphVersion& graph = batch.graph;
  const std::span<const Edge> pairs = batch.pairs;
  const bool full = CountsLinkedPairs(index);
  PairSums sums = batch.Zeros();
  if (index.form == Form::kPlain) {
    for (size_t i = 0; i < pairs.size() && !batch.meter.cancelled(); ++i) {
      sums.plain[i] =
          CraPair(graph, pairs[i].u, pairs[i].v, full, kNoBudget, batch.meter, batch.workspace);
    }
    return sums;
  }
  std::vector<PairTask> tasks;
  for (size_t i = 0; i < pairs.size(); ++i) {
    tasks.push_back({pairs[i].u, pairs[i].v, i});
    tasks.push_back({pairs[i].v, pairs[i].u, i});
  }
  Accumulator& plain = batch.workspace.terms;
  batch.ByOwner(
      std::move(tasks),
      [&](NodeId owner) {
        CraRow(graph, owner, full, kNoBudget, batch.meter, batch.workspace, plain);
      },
      [&](const PairTask& task) {
        sums.cf[task.pair] += Pull(graph.List(task.other), plain.data());
        sums.plain[task.pair] = plain[task.other];
      });
  return sums;
}

}  // namespace linkcast
