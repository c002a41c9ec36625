#include "score/weighted_forms.h"

#include <utility>

#include "score/common_sums.h"
#include "score/pair_sum.h"
#include "score/push.h"
#include "score/terms.h"
#include "score/weights.h"

namespace linkcast {
namespace {

// Pushes the workspace's `neighbors`: s goes to `terms`, and c to `counts`, which the caller
// zeroes.
void PushTwoHops(const GraphVersion& graph, const Weights& weights, Meter& meter,
                 Workspace& workspace) {
  workspace.counts.Reserve(graph.id_limit());
  uint32_t* counts = workspace.counts.data();
  ForEachRun(workspace.neighbors, meter, [&](const Source& a, std::span<const NodeId> run) {
    const int64_t weight = weights(graph.Degree(a.node));
    if (weight == 0) return;
    const auto times = static_cast<uint32_t>(a.weight);
    workspace.terms.Add(run, times * weight);
    for (const NodeId b : run) counts[b] += times;
  });
}

// Makes the terms s + w c.
void AddThreeHopTerms(const RowQuery& row, const Weights& weights) {
  // For nearly all nodes c fits below s in one word, which halves the random writes.
  constexpr int kCountBits = 13;
  constexpr int64_t kMaxCount = (1 << kCountBits) - 1;
  static_assert(kRaScale / 2 * kMaxCount < INT64_MAX >> kCountBits);

  const GraphVersion& graph = row.graph;
  Workspace& workspace = row.workspace;
  Accumulator& terms = workspace.terms;
  GatherFirstHop(row);
  int64_t greatest_count = 0;
  for (const Source& a : workspace.neighbors) greatest_count += a.weight;
  if (greatest_count > kMaxCount) {
    PushTwoHops(graph, weights, row.meter, workspace);
    ForEachTouched(graph, terms, [&](NodeId b) {
      terms[b] += weights(graph.Degree(b)) * std::exchange(workspace.counts[b], 0);
    });
    return;
  }
  for (Source& a : workspace.neighbors) a.weight *= weights(graph.Degree(a.node)) << kCountBits | 1;
  Push(workspace.neighbors, row.meter, terms);
  ForEachTouched(graph, terms, [&](NodeId b) {
    terms[b] = (terms[b] >> kCountBits) + weights(graph.Degree(b)) * (terms[b] & kMaxCount);
  });
}

// One end's two hops give the whole score, so each pair goes to the end where they cost less.
std::vector<PairTask> TasksAtCheaperEnds(const PairBatch& batch) {
  Accumulator& costs = batch.workspace.sums;
  costs.Reset(batch.graph.id_limit());
  const auto cost = [&](NodeId node) {
    if (costs[node] == 0) costs.Add(node, 1 + TwoHopCost(batch.graph, node));
    return costs[node];
  };
  std::vector<PairTask> tasks(batch.pairs.size());
  for (size_t i = 0; i < tasks.size(); ++i) {
    const auto [u, v] = batch.pairs[i];
    tasks[i] = cost(u) <= cost(v) ? PairTask{u, v, i} : PairTask{v, u, i};
  }
  return tasks;
}

}  // namespace

void AddWeightedTerms(const RowQuery& row) {
  const Weights& weights = Weights::Of(row.index.base);
  if (row.index.form != Form::kPlain) AddThreeHopTerms(row, weights);
  const int worth = TwoHopWorth(row.index.form);
  row.graph.ForEachNeighbor(row.node, [&](NodeId a) {
    const int64_t term = worth * weights(row.graph.Degree(a));
    if (term > 0) row.workspace.terms.Add(a, term);
  });
}

int64_t WeightedPairSum(const RowQuery& row, NodeId target) {
  const GraphVersion& graph = row.graph;
  if (row.index.form != Form::kPlain) {
    return TwoHopCost(graph, row.node) <= TwoHopCost(graph, target)
               ? PairSumFromTerms(row, target)
               : PairSumFromTerms({graph, target, row.index, row.meter, row.workspace}, row.node);
  }
  const Weights& weights = Weights::Of(row.index.base);
  int64_t sum = 0;
  ForEachCommon(graph, row.node, target, row.workspace.marks,
                [&](NodeId z) { sum += weights(graph.Degree(z)); });
  return sum;
}

PairSums WeightedBatchSums(const PairBatch& batch, const Index& index) {
  const GraphVersion& graph = batch.graph;
  Workspace& workspace = batch.workspace;
  if (index.form == Form::kPlain) {
    return {CommonSums(graph, index.base, batch.pairs, batch.meter, workspace)};
  }
  const Weights& weights = Weights::Of(index.base);
  Accumulator& plain_row = workspace.terms;
  PageArray<uint32_t>& counts = workspace.counts;
  const auto clear = [&] {
    for (const NodeId b : plain_row.touched()) counts[b] = 0;
    plain_row.Reset(graph.id_limit());
  };
  plain_row.Reset(graph.id_limit());
  PairSums sums = batch.Zeros();
  batch.ByOwner(
      TasksAtCheaperEnds(batch),
      [&](NodeId owner) {
        clear();
        GatherNeighbors(graph, owner, workspace.neighbors);
        PushTwoHops(graph, weights, batch.meter, workspace);
      },
      [&](const PairTask& task) {
        int64_t cf = 0;
        graph.ForEachNeighbor(task.other, [&](NodeId b) {
          cf += plain_row[b] + weights(graph.Degree(b)) * counts[b];
        });
        sums.cf[task.pair] = cf;
        sums.plain[task.pair] = plain_row[task.other];
      });
  clear();
  return sums;
}

}  // namespace linkcast
