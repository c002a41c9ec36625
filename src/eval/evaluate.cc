#include "eval/evaluate.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <utility>

#include "base/parallel.h"
#include "base/random.h"
#include "eval/trial.h"
#include "eval/tuning.h"

namespace linkcast {
namespace {

// Up to this size each thread takes whole runs, with a training graph of its own. Above it they
// share one run at a time, so that memory does not grow by a graph for each core.
constexpr size_t kSmallGraphEdges = 200'000;

uint32_t DefaultRuns(size_t edges, bool tunes) {
  return std::clamp<size_t>(1'000'000 / std::max<size_t>(edges, 1), 1, tunes ? 3 : 100);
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

HoldOut SplitForRun(const GraphPtr& graph, const EvalOptions& options, size_t run, size_t folds) {
  const uint64_t seed = Mix(~options.seed) + run / folds;
  if (folds > 1) return HoldOut::Fold(graph, options.probe, seed, run % folds);
  return HoldOut::AtRandom(graph, options.probe, seed);
}

Evaluation Describe(Protocol protocol, const GraphVersion& graph, const EvalOptions& options) {
  Evaluation evaluation{.protocol = protocol,
                        .version = graph.version(),
                        .nodes = graph.node_count(),
                        .edges = graph.edge_count(),
                        .k = options.k};
  for (const IndexChoice& choice : options.indices) {
    evaluation.results.push_back({.index = ChoiceName(choice)});
  }
  evaluation.baseline.index = "degree-product";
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

absl::StatusOr<TrialResult> RunTrial(const HoldOut& split, const EvalOptions& options,
                                     const Index& automatic, uint32_t runs, uint64_t seed,
                                     std::span<Scorer> scorers, const ProgressSum& progress) {
  TrialResult result;
  std::vector<Index> indices;
  for (const IndexChoice& choice : options.indices) {
    indices.push_back(choice.value_or(automatic));
    result.columns.push_back({.chosen = choice ? "" : automatic.Name()});
  }
  result.columns.emplace_back();
  const Negatives negatives(split);
  const Trial trial{split, negatives, indices, options, runs, seed, scorers, progress.advanced};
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

void CombineColumn(std::span<const TrialResult> trials, size_t folds, size_t column,
                   IndexResult& combined) {
  for (const auto figure : kFigures) {
    std::vector<Estimate> runs;
    for (const TrialResult& trial : trials) {
      if (const auto& estimate = trial.columns[column].*figure) runs.push_back(*estimate);
    }
    combined.*figure = Average(runs, folds);
  }
  std::map<std::string, int> votes;
  for (const TrialResult& trial : trials) ++votes[trial.columns[column].chosen];
  combined.chosen =
      std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; })->first;
}

void Combine(std::span<const TrialResult> trials, size_t folds, const EvalOptions& options,
             Evaluation& evaluation) {
  evaluation.runs = trials.size();
  evaluation.exact_auc = std::ranges::all_of(trials, &TrialResult::exact_auc);
  evaluation.exact_lists = std::ranges::all_of(trials, &TrialResult::exact_lists);
  for (size_t column = 0; column < evaluation.results.size(); ++column) {
    CombineColumn(trials, folds, column, evaluation.results[column]);
  }
  if (options.metrics.baseline) {
    CombineColumn(trials, folds, evaluation.results.size(), evaluation.baseline);
  }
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
                                             .cancelled = options.cancelled}));
    automatic = tuning.index;
  }
  return RunTrial(split, options, automatic.value_or(Index{}), runs, trial_seed, scorers, progress);
}

}  // namespace

absl::StatusOr<Evaluation> EvaluateRandom(const GraphPtr& graph, const EvalOptions& options,
                                          const IndexChoice& automatic) {
  RETURN_IF_ERROR(options.Validate());
  Evaluation evaluation = Describe(Protocol::kRandom, *graph, options);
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
  std::vector<std::optional<absl::StatusOr<TrialResult>>> outcomes(runs);
  ParallelFor(runs, side_by_side ? options.threads : 1, [&](int worker, size_t run) {
    const bool stopped = !options.CheckCancelled().ok() || (options.spent && options.spent() >= 1);
    if (stopped && run > 0) return;
    const std::span<Scorer> own = side_by_side ? std::span(&scorers[worker], 1) : scorers;
    const HoldOut split = SplitForRun(graph, options, run, folds);
    outcomes[run] =
        RunRandomTrial(split, options, automatic, runs, Mix(options.seed) + run, own, progress);
  });
  RETURN_IF_ERROR(options.CheckCancelled());

  std::vector<TrialResult> trials;
  for (auto& outcome : outcomes) {
    if (!outcome) continue;
    RETURN_IF_ERROR(outcome->status());
    trials.push_back(**std::move(outcome));
  }
  Combine(trials, folds, options, evaluation);
  return evaluation;
}

absl::StatusOr<Evaluation> EvaluateTemporal(const HoldOut& window, const GraphVersion& end,
                                            const EvalOptions& options, const Index& automatic) {
  RETURN_IF_ERROR(options.Validate());
  Evaluation evaluation = Describe(Protocol::kTemporal, end, options);
  evaluation.held_out = window.probe().size();
  evaluation.unseen = window.unseen();
  evaluation.shortfall = Shortfall(evaluation.held_out, window.training()->edge_count(),
                                   window.negative_count(), options);
  if (!evaluation.shortfall.empty()) return evaluation;

  std::vector<Scorer> scorers(ResolveThreads(options.threads));
  ASSIGN_OR_RETURN(const TrialResult trial, RunTrial(window, options, automatic, 1, options.seed,
                                                     scorers, ProgressSum(options, 1)));
  Combine({&trial, 1}, 1, options, evaluation);
  return evaluation;
}

}  // namespace linkcast
