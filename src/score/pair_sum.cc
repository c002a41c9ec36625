#include "score/pair_sum.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include "score/index_table.h"
#include "score/terms.h"

namespace linkcast {
namespace {

Index InForm(Index index, Form form) {
  index.form = form;
  return index;
}

int64_t SumInForm(const PairSums& sums, size_t pair, Form form) {
  if (form == Form::kPlain) return sums.plain[pair];
  return sums.cf[pair] + (form == Form::kScf ? 2 * sums.plain[pair] : 0);
}

}  // namespace

int64_t PairSum(const RowQuery& row, NodeId target) {
  return DefinitionOf(row.index.base).pair_sum(row, target);
}

std::vector<std::vector<double>> ScoreAllPairs(const PairBatch& batch,
                                               std::span<const Index> indices) {
  assert(batch.meter.budget() == kNoBudget);
  const std::span<const Edge> pairs = batch.pairs;
  std::vector<std::vector<double>> scores(indices.size());
  for (size_t i = 0; i < indices.size(); ++i) {
    if (scores[i].size() == pairs.size() || IsSpectral(indices[i].base)) continue;
    // All forms of this index are served by one set of sums.
    const Index plain = InForm(indices[i], Form::kPlain);
    const auto is_form = [&](const Index& index) { return InForm(index, Form::kPlain) == plain; };
    const bool needs_cf = std::ranges::any_of(
        indices, [&](const Index& index) { return is_form(index) && index != plain; });
    const PairSums sums =
        DefinitionOf(plain.base).batch_sums(batch, needs_cf ? InForm(plain, Form::kCf) : plain);
    for (size_t same = i; same < indices.size(); ++same) {
      const Index& index = indices[same];
      if (!is_form(index)) continue;
      scores[same].resize(pairs.size());
      for (size_t j = 0; j < pairs.size(); ++j) {
        scores[same][j] = ToScore(batch.graph, index, pairs[j], SumInForm(sums, j, index.form));
      }
    }
  }
  return scores;
}

int64_t PairSumFromTerms(const RowQuery& row, NodeId target) {
  BuildTerms(row);
  return row.PullSum(target);
}

PairSums BatchSumsFromTerms(const PairBatch& batch, const Index& index) {
  assert(index.form == Form::kPlain);
  std::vector<PairTask> tasks(batch.pairs.size());
  for (size_t i = 0; i < tasks.size(); ++i) tasks[i] = {batch.pairs[i].u, batch.pairs[i].v, i};
  const auto row_of = [&](NodeId node) {
    return RowQuery{batch.graph, node, index, batch.meter, batch.workspace};
  };
  PairSums sums = batch.Zeros();
  batch.ByOwner(
      std::move(tasks), [&](NodeId owner) { BuildTerms(row_of(owner)); },
      [&](const PairTask& task) {
        sums.plain[task.pair] = row_of(task.owner).PullSum(task.other);
      });
  return sums;
}

}  // namespace linkcast
