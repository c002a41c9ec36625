// The figures that come from the top-k lists of nodes with held-out edges.

#include <atomic>

#include "base/parallel.h"
#include "base/random.h"
#include "eval/auc.h"
#include "eval/trial.h"

namespace linkcast {
namespace {

// Tried even when the allowance is spent. That costs next to nothing: a list that takes long polls
// the allowance, and then ends the trying.
constexpr size_t kMinLists = 16;

struct Verdict {
  uint32_t hits = 0;
  uint32_t first_rank = 0;  // From 1, or 0 without a hit.
  bool exact = true;
};

// Fails if the query is cancelled.
absl::StatusOr<Verdict> JudgeList(const HoldOut& split, const Ranker& ranker, Scorer& scorer,
                                  NodeId node, const TopKQuery& query) {
  const GraphVersion& graph = *split.training();
  if (graph.Degree(node) == 0) return Verdict();
  ASSIGN_OR_RETURN(const Ranking ranking, ranker.TopK(scorer, graph, node, query));
  Verdict verdict{.exact = ranking.exact};
  for (size_t i = 0; i < ranking.links.size(); ++i) {
    // A list holds no training edge, so any edge in it is a held-out one.
    if (!split.IsEdge(node, ranking.links[i].node)) continue;
    if (verdict.hits++ == 0) verdict.first_rank = i + 1;
  }
  return verdict;
}

// verdicts[source][ranker]. A source that there was no time for has fewer than all.
std::vector<std::vector<Verdict>> JudgeLists(const Trial& trial,
                                             std::span<const ProbeNode> sources) {
  const EvalOptions& options = trial.options;
  const TopKQuery query{
      .k = options.k, .limit = {options.list_budget, options.allowance.SpentOr(options.cancelled)}};
  // Rankers differ in their scratch space, so one at a time needs the least memory. Under an
  // allowance they go together, so that all have the same nodes when it runs out.
  const size_t together = options.allowance.limited() ? trial.rankers.size() : 1;
  const double progress = kListsShareOfTrial * together / trial.rankers.size() / sources.size();

  std::vector<std::vector<Verdict>> verdicts(sources.size());
  std::atomic<bool> stopped = false;
  for (size_t first = 0; first < trial.rankers.size(); first += together) {
    for (Scorer& scorer : trial.scorers) scorer = Scorer();
    ParallelFor(sources.size(), trial.threads(), [&](int worker, size_t i) {
      if (stopped || !options.CheckCancelled().ok()) return;
      if (i >= kMinLists && options.allowance.spent()) {
        stopped = true;
        return;
      }
      for (size_t ranker = first; ranker < first + together; ++ranker) {
        const absl::StatusOr<Verdict> verdict = trial.Timed({&ranker, 1}, [&] {
          return JudgeList(trial.split, *trial.rankers[ranker], trial.scorers[worker],
                           sources[i].node, query);
        });
        if (!verdict.ok()) {
          stopped = true;
          return;
        }
        verdicts[i].push_back(*verdict);
      }
      trial.advanced(progress);
    });
  }
  return verdicts;
}

}  // namespace

absl::Status MeasureLists(const Trial& trial, TrialResult& result) {
  const size_t wanted = (trial.options.lists - 1) / trial.runs + 1;
  const std::vector<ProbeNode> sources = trial.split.SampleSources(wanted, Mix(~trial.seed));
  const std::vector<std::vector<Verdict>> verdicts = JudgeLists(trial, sources);
  RETURN_IF_ERROR(trial.options.CheckCancelled());

  result.exact_lists = true;
  for (size_t ranker = 0; ranker < trial.rankers.size(); ++ranker) {
    std::vector<double> recalls;
    std::vector<double> precisions;
    std::vector<double> reciprocal_ranks;
    for (size_t i = 0; i < sources.size(); ++i) {
      if (verdicts[i].size() < trial.rankers.size()) continue;
      const Verdict& verdict = verdicts[i][ranker];
      recalls.push_back(static_cast<double>(verdict.hits) / sources[i].held_out);
      precisions.push_back(static_cast<double>(verdict.hits) / trial.options.k);
      reciprocal_ranks.push_back(verdict.hits > 0 ? 1.0 / verdict.first_rank : 0);
      result.exact_lists = result.exact_lists && verdict.exact;
    }
    result.results[ranker].recall = MeanOf(recalls);
    result.results[ranker].precision = MeanOf(precisions);
    result.results[ranker].mrr = MeanOf(reciprocal_ranks);
  }
  return absl::OkStatus();
}

}  // namespace linkcast
