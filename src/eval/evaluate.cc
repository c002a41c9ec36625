// How sure a figure is:
//
// - Within one run, the error of an AUC is DeLong's estimate, and that of a mean comes from the
//   spread of its values (auc.h). It is above zero even when every pair was compared, because the
//   held-out edges are themselves a sample.
// - Over several runs, it comes from the spread between them. With few runs, or if all agree, the
//   runs' own errors are a floor.
// - On a small graph the runs come in groups that hold out different edges. Each run is still a
//   uniform sample, so the expected figures are the same, and the error comes from the spread
//   between the groups.
#include "eval/evaluate.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <mutex>
#include <utility>

#include "base/parallel.h"
#include "base/random.h"
#include "eval/trial.h"
#include "eval/tuning.h"
#include "rank/degree_product.h"
#include "rank/index_ranker.h"
#include "score/spectral_search.h"
#include "spectral/perturbation.h"

namespace linkcast {
namespace {

// Up to this size each thread takes whole runs, with a training graph of its own. Above it they
// share one run at a time, so that memory does not grow by a graph for each core.
constexpr size_t kSmallGraphEdges = 200'000;

uint32_t DefaultRuns(size_t edges, bool tunes) {
  constexpr size_t kEdgesOverAllRuns = 1'000'000;
  constexpr size_t kMostRuns = 100;  // As in the paper.
  constexpr size_t kMostTunedRuns = 3;
  return std::clamp<size_t>(kEdgesOverAllRuns / std::max<size_t>(edges, 1), 1,
                            tunes ? kMostTunedRuns : kMostRuns);
}

constexpr size_t kManyRuns = 10;  // So many independent results show their own spread.

// On a small graph most of a run's error comes from which edges it holds out. That part cancels in
// a group of runs whose probes share no edge, as in cross-validation. This is the size of a group.
size_t FoldCount(size_t edges, size_t held_out, uint32_t runs) {
  constexpr size_t kMaxEdges = 20'000;
  constexpr size_t kMinHeldOut = 8;  // With fewer, the groups are too alike to show their spread.
  if (edges > kMaxEdges || held_out < kMinHeldOut) return 1;
  return std::max<size_t>(1, std::min(edges / held_out, runs / kManyRuns));
}

absl::StatusOr<HoldOut> SplitForRun(const GraphPtr& graph, const EvalOptions& options, size_t run,
                                    size_t folds) {
  const uint64_t seed = Mix(~options.seed) + run / folds;
  if (folds > 1) return HoldOut::Fold(graph, options.probe, seed, run % folds);
  return HoldOut::AtRandomWithin(graph, options.probe, seed, options.allowance, options.cancelled);
}

Evaluation BlankEvaluation(Protocol protocol, const GraphVersion& graph,
                           const EvalOptions& options) {
  Evaluation evaluation{.protocol = protocol,
                        .version = graph.version(),
                        .nodes = graph.node_count(),
                        .edges = graph.edge_count(),
                        .k = options.k};
  for (const IndexChoice& choice : options.indices) {
    evaluation.results.push_back({.index = ChoiceName(choice)});
  }
  evaluation.baseline.index = DegreeProductRanker::kName;
  return evaluation;
}

std::string Shortfall(uint64_t held_out, uint64_t training, uint64_t negatives,
                      const EvalOptions& options) {
  if (training == 0) return "not enough data: there is no edge to predict from";
  if (held_out == 0) return "not enough data: there is no held-out edge to predict";
  if (held_out < options.min_held_out) {
    return fmt::format("not enough data: {} held out, and at least {} edges are needed", held_out,
                       options.min_held_out);
  }
  return negatives == 0 ? "not enough data: every pair of nodes is linked" : "";
}

// Sums the trials' progress for EvalOptions::progress.
class ProgressSum {
 public:
  ProgressSum(const EvalOptions& options, uint32_t runs)
      : advanced([this, &options, runs](double share) {
          if (!options.progress) return;
          const std::lock_guard lock(mutex_);
          options.progress(done_ += share / runs);
        }) {}

  const std::function<void(double)> advanced;

 private:
  std::mutex mutex_;
  double done_ = 0;
};

// Does the work that the indices need on the training graph, before any pair is scored. Returns its
// share of the trial's progress: nearly all, if an index is dense.
absl::StatusOr<double> PrepareIndices(const HoldOut& split, const EvalOptions& options,
                                      const Index& automatic, int threads,
                                      const ProgressSum& progress) {
  constexpr double kShareOfDense = 0.95;
  double shown = 0;
  for (size_t i = 0; i < options.indices.size(); ++i) {
    const Index index = options.indices[i].value_or(automatic);
    const auto on_step = [&](double share, double cpu_seconds) {
      if (options.on_cpu) options.on_cpu(i, cpu_seconds);
      if (!IsDense(index.base)) return;
      progress.advanced(kShareOfDense * share);
      shown += kShareOfDense * share;
    };
    RETURN_IF_ERROR(PrepareIndex(*split.training(), index,
                                 {threads, options.allowance.SpentOr(options.cancelled), on_step}));
  }
  return shown;
}

// Its results are those of the options' indices, and then the baseline's if that is wanted.
absl::StatusOr<TrialResult> RunTrial(const HoldOut& split, const EvalOptions& options,
                                     const Index& automatic, uint32_t runs, uint64_t seed,
                                     std::span<Scorer> scorers, const ProgressSum& progress) {
  ASSIGN_OR_RETURN(const Negatives negatives,
                   Negatives::Of(split, options.allowance.SpentOr(options.cancelled)));
  ASSIGN_OR_RETURN(
      const double prepared,
      PrepareIndices(split, options, automatic, static_cast<int>(scorers.size()), progress));
  const std::function<void(double)> advanced = [&](double share) {
    progress.advanced(share * (1 - prepared));
  };
  TrialResult result{.held_out = split.probe().size()};
  std::deque<IndexRanker> indices;
  std::vector<const Ranker*> rankers;
  for (const IndexChoice& choice : options.indices) {
    rankers.push_back(&indices.emplace_back(choice.value_or(automatic)));
    result.results.push_back({.chosen = choice ? "" : automatic.Name()});
  }
  const DegreeProductRanker baseline(negatives.nodes());
  if (options.metrics.baseline) rankers.push_back(&baseline);
  result.results.resize(rankers.size());

  const Trial trial{split, negatives, rankers, indices.size(), options,
                    runs,  seed,      scorers, advanced};
  RETURN_IF_ERROR(MeasurePairs(trial, result));
  if (options.metrics.lists) RETURN_IF_ERROR(MeasureLists(trial, result));
  return result;
}

// The spread between groups of `folds` runs holds every source of error, but a few can agree by
// luck. Then the runs' own errors are a floor.
std::optional<Estimate> Average(std::span<const Estimate> runs, size_t folds) {
  if (runs.empty()) return std::nullopt;
  if (runs.size() < folds * kManyRuns) folds = 1;
  const auto count = static_cast<double>(runs.size());
  double sum = 0;
  double within = 0;
  for (const Estimate& run : runs) {
    sum += run.value;
    within += run.standard_error * run.standard_error / count;
  }
  const double mean = sum / count;
  const size_t groups = runs.size() / folds;
  double between = 0;
  for (size_t group = 0; group < groups; ++group) {
    double deviation = 0;
    for (const Estimate& run : runs.subspan(group * folds, folds)) deviation += run.value - mean;
    between += deviation * deviation / folds / std::max<size_t>(groups - 1, 1);
  }
  const bool no_spread = between < 1e-20;
  const double variance = groups < kManyRuns || no_spread ? std::max(between, within) : between;
  return Estimate{mean, std::sqrt(variance / count)};
}

void CombineResults(std::span<const TrialResult> trials, size_t folds, size_t ranker,
                    IndexResult& combined) {
  for (const Figure& figure : kFigures) {
    std::vector<Estimate> runs;
    for (const TrialResult& trial : trials) {
      if (const auto& estimate = trial.results[ranker].*figure.member) runs.push_back(*estimate);
    }
    combined.*figure.member = Average(runs, folds);
  }
  std::map<std::string, int> votes;
  for (const TrialResult& trial : trials) ++votes[trial.results[ranker].chosen];
  combined.chosen =
      std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; })->first;
}

// Averages the trials that finished into `evaluation`. Unless the options have cancelled it, one
// that did not finish ran out of time.
absl::StatusOr<Evaluation> Combine(std::span<absl::StatusOr<TrialResult>> outcomes, size_t folds,
                                   const EvalOptions& options, Evaluation evaluation) {
  RETURN_IF_ERROR(options.CheckCancelled());
  std::vector<TrialResult> trials;
  for (absl::StatusOr<TrialResult>& outcome : outcomes) {
    if (!outcome.ok() && !options.allowance.limited()) return outcome.status();
    if (absl::IsInvalidArgument(outcome.status())) {  // As for a beta that the graph has outgrown.
      evaluation.shortfall = Message(outcome.status());
      return evaluation;
    }
    if (outcome.ok()) trials.push_back(*std::move(outcome));
  }
  if (trials.empty()) {
    evaluation.shortfall = kOutOfTime;
    return evaluation;
  }
  evaluation.runs = trials.size();
  evaluation.held_out = trials.front().held_out;
  evaluation.exact_auc = std::ranges::all_of(trials, &TrialResult::exact_auc);
  evaluation.exact_lists = std::ranges::all_of(trials, &TrialResult::exact_lists);
  for (size_t ranker = 0; ranker < evaluation.results.size(); ++ranker) {
    CombineResults(trials, folds, ranker, evaluation.results[ranker]);
  }
  if (options.metrics.baseline) {
    CombineResults(trials, folds, evaluation.results.size(), evaluation.baseline);
  }
  return evaluation;
}

absl::StatusOr<TrialResult> RunRandomTrial(const HoldOut& split, const EvalOptions& options,
                                           IndexChoice automatic, uint32_t runs, uint64_t seed,
                                           std::span<Scorer> scorers, const ProgressSum& progress) {
  Random seeds(seed);
  const uint64_t trial_seed = seeds.Next();
  if (!automatic && options.HasAuto()) {
    ASSIGN_OR_RETURN(const Tuning tuning,
                     Tune(split.training(), {.k = options.k,
                                             .seed = seeds.Next(),
                                             .threads = static_cast<int>(scorers.size()),
                                             .allowance = options.allowance.Part(0.5),
                                             .cancelled = options.cancelled}));
    automatic = tuning.index;
  }
  return RunTrial(split, options, automatic.value_or(Index{}), runs, trial_seed, scorers, progress);
}

}  // namespace

absl::StatusOr<Evaluation> EvaluateRandom(const GraphPtr& graph, const EvalOptions& options,
                                          const IndexChoice& automatic) {
  RETURN_IF_ERROR(options.Validate());
  for (const IndexChoice& choice : options.indices) {
    if (choice && IsDense(choice->base)) RETURN_IF_ERROR(CheckSpmSize(graph->node_count()));
  }
  Evaluation evaluation = BlankEvaluation(Protocol::kRandom, *graph, options);
  const uint64_t edges = evaluation.edges;
  const uint32_t runs =
      options.runs > 0 ? options.runs : DefaultRuns(edges, !automatic && options.HasAuto());
  evaluation.runs = runs;
  evaluation.held_out = HoldOut::ProbeSize(edges, options.probe);
  evaluation.shortfall = Shortfall(evaluation.held_out * runs, edges - evaluation.held_out,
                                   evaluation.nodes * (evaluation.nodes - 1) / 2 - edges, options);
  if (!evaluation.shortfall.empty()) return evaluation;

  const size_t folds = FoldCount(edges, evaluation.held_out, runs);
  std::vector<Scorer> scorers(ResolveThreads(options.threads));
  const bool side_by_side = edges <= kSmallGraphEdges && runs >= scorers.size();
  ProgressSum progress(options, runs);
  std::vector<absl::StatusOr<TrialResult>> outcomes(runs, absl::CancelledError());
  ParallelFor(runs, side_by_side ? options.threads : 1, [&](int worker, size_t run) {
    if (!options.CheckCancelled().ok() || (run > 0 && options.allowance.spent())) return;
    const absl::StatusOr<HoldOut> split = SplitForRun(graph, options, run, folds);
    if (!split.ok()) return;
    const std::span<Scorer> own = side_by_side ? std::span(&scorers[worker], 1) : scorers;
    outcomes[run] =
        RunRandomTrial(*split, options, automatic, runs, Mix(options.seed) + run, own, progress);
  });
  return Combine(outcomes, folds, options, std::move(evaluation));
}

absl::StatusOr<Evaluation> EvaluateTemporal(const HoldOut& window, const GraphVersion& end,
                                            const EvalOptions& options, const Index& automatic) {
  RETURN_IF_ERROR(options.Validate());
  Evaluation evaluation = BlankEvaluation(Protocol::kTemporal, end, options);
  evaluation.held_out = window.probe().size();
  evaluation.unseen = window.unseen();
  evaluation.shortfall = Shortfall(evaluation.held_out, window.training()->edge_count(),
                                   window.negative_count(), options);
  if (!evaluation.shortfall.empty()) return evaluation;

  std::vector<Scorer> scorers(ResolveThreads(options.threads));
  absl::StatusOr<TrialResult> outcome =
      RunTrial(window, options, automatic, 1, options.seed, scorers, ProgressSum(options, 1));
  return Combine({&outcome, 1}, 1, options, std::move(evaluation));
}

}  // namespace linkcast
