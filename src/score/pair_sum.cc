#include "score/pair_sum.h"

#include <algorithm>
#include <utility>

#include "score/common_sums.h"
#include "score/cra.h"
#include "score/pair_tasks.h"
#include "score/push.h"
#include "score/terms.h"
#include "score/weights.h"

namespace linkcast {
namespace {

int64_t PlainSum(const GraphVersion& graph, Edge pair, Base base, Meter& meter,
                 Workspace& workspace) {
  if (IsCra(base)) {
    return CraPair(graph, pair.u, pair.v, base == Base::kCraFull, meter.left(), meter, workspace);
  }
  const Weights& weights = Weights::Of(base);
  int64_t sum = 0;
  ForEachCommon(graph, pair.u, pair.v, workspace.marks,
                [&](NodeId z) { sum += weights(graph.Degree(z)); });
  return sum;
}

// The sums of one base for many pairs. SCF is cf + 2 * plain.
struct BaseSums {
  std::vector<int64_t> plain;
  std::vector<int64_t> cf;
};

// Calls prepare(owner) and then read(task) for each of that owner's tasks.
template <typename Prepare, typename Read>
void ByOwner(const GraphVersion& graph, std::vector<PairTask> tasks, Meter& meter,
             Prepare&& prepare, Read&& read) {
  SortByOwner(graph, tasks);
  for (size_t i = 0; i < tasks.size(); ++i) {
    if (i == 0 || tasks[i].owner != tasks[i - 1].owner) prepare(tasks[i].owner);
    if (!meter.Charge(graph.Degree(tasks[i].other))) return;
    read(tasks[i]);
  }
}

class PairBatch {
 public:
  PairBatch(const GraphVersion& graph, std::span<const Edge> pairs, Meter& meter,
            Workspace& workspace)
      : graph_(graph), pairs_(pairs), meter_(meter), workspace_(workspace) {}

  BaseSums Plain(Base base) {
    if (!IsCra(base)) return {CommonSums(graph_, base, pairs_, meter_, workspace_)};
    BaseSums sums = Zeros();
    for (size_t i = 0; i < pairs_.size() && !meter_.cancelled(); ++i) {
      sums.plain[i] = PlainSum(graph_, pairs_[i], base, meter_, workspace_);
    }
    return sums;
  }

  // One end's two hops give the whole score, so each pair goes to its cheaper end.
  BaseSums Weighted(Base base) {
    Accumulator& costs = workspace_.sums;
    costs.Reset(graph_.id_limit());
    const auto cost = [&](NodeId node) {
      if (costs[node] == 0) costs.Add(node, 1 + TwoHopCost(graph_, node));
      return costs[node];
    };
    std::vector<PairTask> tasks;
    for (size_t i = 0; i < pairs_.size(); ++i) {
      const auto [u, v] = pairs_[i];
      tasks.push_back(cost(u) <= cost(v) ? PairTask{u, v, i} : PairTask{v, u, i});
    }

    const Weights& weights = Weights::Of(base);
    Accumulator& base_row = workspace_.terms;
    PageArray<uint32_t>& counts = workspace_.counts;
    const auto clear = [&] {
      for (const NodeId b : base_row.touched()) counts[b] = 0;
      base_row.Reset(graph_.id_limit());
    };
    base_row.Reset(graph_.id_limit());
    BaseSums sums = Zeros();
    ByOwner(
        graph_, std::move(tasks), meter_,
        [&](NodeId owner) {
          clear();
          GatherNeighbors(graph_, owner, workspace_.neighbors);
          PushTwoHops(graph_, base, meter_, workspace_);
        },
        [&](const PairTask& task) {
          int64_t cf = 0;
          graph_.ForEachNeighbor(task.other, [&](NodeId b) {
            cf += base_row[b] + weights(graph_.Degree(b)) * counts[b];
          });
          sums.cf[task.pair] = cf;
          sums.plain[task.pair] = base_row[task.other];
        });
    clear();
    return sums;
  }

  // Each end's row gives half of the score.
  BaseSums Cra(Base base) {
    std::vector<PairTask> tasks;
    for (size_t i = 0; i < pairs_.size(); ++i) {
      tasks.push_back({pairs_[i].u, pairs_[i].v, i});
      tasks.push_back({pairs_[i].v, pairs_[i].u, i});
    }
    Accumulator& row = workspace_.terms;
    BaseSums sums = Zeros();
    ByOwner(
        graph_, std::move(tasks), meter_,
        [&](NodeId owner) {
          CraRow(graph_, owner, base == Base::kCraFull, kNoBudget, meter_, workspace_, row);
        },
        [&](const PairTask& task) {
          sums.cf[task.pair] += Pull(graph_.List(task.other), row.data());
          sums.plain[task.pair] = row[task.other];
        });
    return sums;
  }

  BaseSums Blend(const Index& index) {
    std::vector<PairTask> tasks(pairs_.size());
    for (size_t i = 0; i < pairs_.size(); ++i) tasks[i] = {pairs_[i].u, pairs_[i].v, i};
    BaseSums sums = Zeros();
    ByOwner(
        graph_, std::move(tasks), meter_,
        [&](NodeId owner) { BuildTerms(graph_, owner, index, meter_, workspace_); },
        [&](const PairTask& task) {
          sums.plain[task.pair] = workspace_.direct[task.other] +
                                  Pull(graph_.List(task.other), workspace_.terms.data());
        });
    return sums;
  }

 private:
  BaseSums Zeros() const {
    return {std::vector<int64_t>(pairs_.size()), std::vector<int64_t>(pairs_.size())};
  }

  const GraphVersion& graph_;
  std::span<const Edge> pairs_;
  Meter& meter_;
  Workspace& workspace_;
};

}  // namespace

int64_t PairSum(const GraphVersion& graph, NodeId source, NodeId target, const Index& index,
                Meter& meter, Workspace& workspace) {
  if (index.base != Base::kBlend && index.form == Form::kPlain) {
    return PlainSum(graph, {source, target}, index.base, meter, workspace);
  }
  if (IsCra(index.base)) {
    Accumulator& row = workspace.terms;
    const auto half = [&](NodeId from, NodeId to, uint64_t budget) {
      CraRow(graph, from, index.base == Base::kCraFull, budget, meter, workspace, row);
      return Pull(graph.List(to), row.data()) + (index.form == Form::kScf ? row[to] : 0);
    };
    if (CraRowCost(graph, source) > CraRowCost(graph, target)) std::swap(source, target);
    const int64_t first = half(source, target, meter.left() / 2);
    return first + half(target, source, meter.left());
  }
  if (IsWeighted(index.base) && TwoHopCost(graph, source) > TwoHopCost(graph, target)) {
    std::swap(source, target);
  }
  BuildTerms(graph, source, index, meter, workspace);
  return workspace.direct[target] + Pull(graph.List(target), workspace.terms.data());
}

std::vector<std::vector<double>> ScoreAllPairs(const GraphVersion& graph,
                                               std::span<const Index> indices,
                                               std::span<const Edge> pairs, Meter& meter,
                                               Workspace& workspace) {
  PairBatch batch(graph, pairs, meter, workspace);
  std::vector<std::vector<double>> scores(indices.size());
  for (size_t i = 0; i < indices.size(); ++i) {
    if (scores[i].size() == pairs.size()) continue;
    const Base base = indices[i].base;
    const auto shares_sums = [&](const Index& index) {
      return base == Base::kBlend ? index == indices[i] : index.base == base;
    };
    const bool enhanced = std::ranges::any_of(indices, [&](const Index& index) {
      return shares_sums(index) && index.form != Form::kPlain;
    });
    const BaseSums sums = base == Base::kBlend ? batch.Blend(indices[i])
                          : !enhanced          ? batch.Plain(base)
                          : IsCra(base)        ? batch.Cra(base)
                                               : batch.Weighted(base);
    for (size_t same = i; same < indices.size(); ++same) {
      const Index& index = indices[same];
      if (!shares_sums(index)) continue;
      scores[same].resize(pairs.size());
      for (size_t j = 0; j < pairs.size(); ++j) {
        const int64_t sum = index.form == Form::kPlain ? sums.plain[j]
                            : index.form == Form::kCf  ? sums.cf[j]
                                                       : sums.cf[j] + 2 * sums.plain[j];
        scores[same][j] = ToScore(graph, index, pairs[j], sum);
      }
    }
  }
  return scores;
}

}  // namespace linkcast
