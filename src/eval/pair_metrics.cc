// The figures that come from scoring pairs: held-out edges, and negatives of both kinds.

#include <algorithm>
#include <atomic>
#include <cassert>
#include <cmath>
#include <functional>
#include <mutex>
#include <optional>
#include <utility>

#include "base/parallel.h"
#include "base/random.h"
#include "eval/auc.h"
#include "eval/trial.h"

namespace linkcast {
namespace {

// Under an allowance: the pairs' share of what is left, if lists are to follow, and how much of
// that comparing all pairs may take before a sample is drawn instead.
constexpr double kPairsShareOfTime = 0.6;
constexpr double kAllPairsShareOfTime = 0.5;
// Under an allowance, so many pairs of each kind are drawn at a time, and so many are scored at a
// time. Pairs whose scoring it interrupts are lost. On 10 million edges, scf-ra takes 13 ms for 16
// of each kind.
constexpr size_t kTimedDraw = 64;
constexpr size_t kTimedSlice = 16;

// scores[ranker][pair].
using Scores = std::vector<std::vector<double>>;

absl::Status PairsStopped() { return absl::CancelledError("scoring pairs was cancelled"); }

// Whether both are the CF or SCF form of one base. Those two cost the same, and one is free with
// the other.
bool ShareTheirWork(const Ranker& a, const Ranker& b) {
  return a.index() != nullptr && b.index() != nullptr && a.index()->base == b.index()->base &&
         a.index()->form != Form::kPlain && b.index()->form != Form::kPlain;
}

absl::StatusOr<Scores> ScoreOnWorker(const Trial& trial, int worker, std::span<const Edge> pairs,
                                     const Cancelled& stop) {
  const auto score = [&](std::span<const Ranker* const> rankers) {
    return ScorePairsTogether(rankers, trial.scorers[worker], *trial.split.training(), pairs, stop);
  };
  if (!trial.options.on_cpu) return score(trial.rankers);

  // Each is charged what it would cost alone.
  Scores scores(trial.rankers.size());
  for (size_t first = 0; first < scores.size(); ++first) {
    if (scores[first].size() == pairs.size()) continue;
    std::vector<size_t> places;
    std::vector<const Ranker*> group;
    for (size_t i = first; i < scores.size(); ++i) {
      if (i != first && !ShareTheirWork(*trial.rankers[first], *trial.rankers[i])) continue;
      places.push_back(i);
      group.push_back(trial.rankers[i]);
    }
    ASSIGN_OR_RETURN(Scores of_group, trial.Timed(places, [&] { return score(group); }));
    for (size_t i = 0; i < places.size(); ++i) scores[places[i]] = std::move(of_group[i]);
  }
  return scores;
}

// Calls work(worker, part) for each part, and fails if one does. `stop` is polled between them.
absl::Status ForEachPart(const Trial& trial, size_t parts, const Cancelled& stop,
                         const std::function<bool(int, size_t)>& work) {
  std::atomic<bool> stopped = false;
  ParallelFor(parts, trial.threads(), [&](int worker, size_t part) {
    if (stopped || (part > 0 && stop && stop()) || !work(worker, part)) stopped = true;
  });
  return stopped ? PairsStopped() : absl::OkStatus();
}

// Parts are large because the pairs of one part share work.
absl::StatusOr<Scores> ScoreInParallel(const Trial& trial, std::span<const Edge> pairs,
                                       const Cancelled& stop) {
  constexpr size_t kMaxPart = 4096;
  Scores scores(trial.rankers.size(), std::vector<double>(pairs.size()));
  const size_t size = std::min(kMaxPart, pairs.size() / trial.threads() + 1);
  const auto score_part = [&](int worker, size_t part) {
    const size_t offset = part * size;
    const absl::StatusOr<Scores> some = ScoreOnWorker(
        trial, worker, pairs.subspan(offset, std::min(size, pairs.size() - offset)), stop);
    if (!some.ok()) return false;
    for (size_t ranker = 0; ranker < scores.size(); ++ranker) {
      std::ranges::copy((*some)[ranker], scores[ranker].data() + offset);
    }
    return true;
  };
  RETURN_IF_ERROR(ForEachPart(trial, (pairs.size() + size - 1) / size, stop, score_part));
  return scores;
}

void AppendScores(const Scores& more, Scores& scores) {
  for (size_t ranker = 0; ranker < scores.size(); ++ranker) {
    scores[ranker].insert(scores[ranker].end(), more[ranker].begin(), more[ranker].end());
  }
}

// The scores of a growing sample of held-out edges and negatives.
class PairSample {
 public:
  struct Size {
    size_t positives = 0;
    size_t negatives = 0;

    friend bool operator==(const Size&, const Size&) = default;
  };

  // Each held-out edge gets `matches` degree-matched negatives.
  PairSample(const Trial& trial, size_t matches)
      : trial_(trial),
        matches_(matches),
        probe_(trial.split.probe().begin(), trial.split.probe().end()),
        random_(trial.seed),
        matching_(Mix(trial.seed)),
        positives_(trial.rankers.size()),
        negatives_(trial.rankers.size()),
        matched_(trial.rankers.size()) {}

  Size size() const { return {positives_[0].size(), negatives_[0].size()}; }
  const Scores& positives() const { return positives_; }
  const Scores& negatives() const { return negatives_; }
  const Scores& matched() const { return matched_; }

  // If it is stopped, the sample is valid but short of `target`, and cannot grow further.
  absl::Status GrowTo(Size target, const Cancelled& stop) {
    std::vector<Edge> positives;
    std::vector<Edge> matched;
    for (size_t i = size().positives; i < target.positives; ++i) {
      std::swap(probe_[i], probe_[i + random_.Below(probe_.size() - i)]);
      positives.push_back(probe_[i]);
      for (size_t match = 0; match < matches_; ++match) {
        matched.push_back(trial_.negatives.Matched(probe_[i], matching_));
      }
    }
    std::vector<Edge> negatives(target.negatives - size().negatives);
    for (Edge& pair : negatives) pair = trial_.negatives.Uniform(random_);

    const size_t most = std::max(positives.size(), negatives.size());
    const size_t slice = trial_.options.allowance.limited() ? kTimedSlice : most;
    for (size_t first = 0; first < most; first += slice) {
      RETURN_IF_ERROR(Add(SliceOf(positives, first, slice), SliceOf(negatives, first, slice),
                          SliceOf(matched, first * matches_, slice * matches_), stop));
    }
    return absl::OkStatus();
  }

 private:
  static std::span<const Edge> SliceOf(std::span<const Edge> pairs, size_t first, size_t size) {
    pairs = pairs.subspan(std::min(first, pairs.size()));
    return pairs.first(std::min(size, pairs.size()));
  }

  // Adds all three kinds or none, so that the matched negatives stay those of the held-out edges.
  absl::Status Add(std::span<const Edge> positives, std::span<const Edge> negatives,
                   std::span<const Edge> matched, const Cancelled& stop) {
    if (size().positives > 0 && stop && stop()) return PairsStopped();
    ASSIGN_OR_RETURN(const Scores of_positives, ScoreInParallel(trial_, positives, stop));
    ASSIGN_OR_RETURN(const Scores of_negatives, ScoreInParallel(trial_, negatives, stop));
    ASSIGN_OR_RETURN(const Scores of_matched, ScoreInParallel(trial_, matched, stop));
    AppendScores(of_positives, positives_);
    AppendScores(of_negatives, negatives_);
    AppendScores(of_matched, matched_);
    return absl::OkStatus();
  }

  const Trial& trial_;
  const size_t matches_;
  std::vector<Edge> probe_;  // Shuffled as far as it has been sampled.
  Random random_;
  Random matching_;  // Apart, so that the AUC does not depend on which other figures are wanted.
  Scores positives_;
  Scores negatives_;
  Scores matched_;
};

// The variance that one trial's AUC may have.
double AllowedVariance(const Trial& trial) {
  return trial.options.standard_error * trial.options.standard_error * trial.runs;
}

// Stopping when a small sample happens to look steady would bias the AUC, and averaging runs would
// not undo that. So the first sample is either large, or enough for an AUC at its noisiest.
size_t FirstSampleSize(const Trial& trial) {
  constexpr double kNoisiestVariance = 0.2;  // Of an AUC, times the size of its sample.
  constexpr double kSmallest = 64;
  constexpr double kLarge = 1024;
  return static_cast<size_t>(
      std::clamp(kNoisiestVariance / AllowedVariance(trial), kSmallest, kLarge));
}

// The size at which a variance that falls with 1/size is within `allowed`, in bounded steps.
size_t SizeFor(double allowed, double variance, size_t size, size_t limit) {
  constexpr double kMargin = 1.1;  // The variance is itself an estimate.
  constexpr double kLeastGrowth = 1.2;
  constexpr double kMostGrowth = 8;
  if (variance <= allowed) return size;
  const double growth = std::clamp(kMargin * variance / allowed, kLeastGrowth, kMostGrowth);
  return std::min(limit, static_cast<size_t>(size * growth));
}

// The present size if every deciding ranker's AUC is as sure as was asked, or as it can get.
PairSample::Size NextSize(const Trial& trial, const PairSample& sample) {
  // Held-out edges are the noisier side and the dearer to score, so they get more of the allowed
  // variance. Once they are used up, more negatives help only until their part is small.
  constexpr double kForPositives = 0.8;
  constexpr double kForNegatives = 0.2;
  constexpr double kSmallPart = 0.05;
  const double allowed = AllowedVariance(trial);
  const size_t limit = trial.options.max_samples;
  const size_t positive_limit = std::min(limit, trial.split.probe().size());
  const PairSample::Size size = sample.size();
  PairSample::Size next = size;
  for (size_t ranker = 0; ranker < trial.deciding; ++ranker) {
    const Auc auc = *ComputeAuc(sample.positives()[ranker], sample.negatives()[ranker]);
    if (auc.positive_variance + auc.negative_variance <= allowed) continue;
    const double for_negatives =
        size.positives < positive_limit
            ? kForNegatives * allowed
            : std::max(allowed - auc.positive_variance, kSmallPart * auc.positive_variance);
    next.positives = std::max(
        next.positives,
        SizeFor(kForPositives * allowed, auc.positive_variance, size.positives, positive_limit));
    next.negatives = std::max(next.negatives,
                              SizeFor(for_negatives, auc.negative_variance, size.negatives, limit));
  }
  return next;
}

// Grows `sample` until it is sure enough or `time` is spent, and returns each ranker's AUC.
absl::StatusOr<std::vector<Auc>> SampledAucs(const Trial& trial, const Allowance& time,
                                             PairSample& sample) {
  const EvalOptions& options = trial.options;
  const size_t step = time.limited() ? kTimedDraw : options.max_samples;
  const size_t first = std::min(FirstSampleSize(trial), options.max_samples);
  PairSample::Size target{std::min(first, trial.split.probe().size()), first};
  // Without a first slice there is no figure at all, so that one may take the lists' time too.
  const Cancelled stop = [&] {
    return !options.CheckCancelled().ok() ||
           (sample.size().positives > 0 ? time : options.allowance).spent();
  };
  while (sample.size() != target) {
    const PairSample::Size next{std::min(target.positives, sample.size().positives + step),
                                std::min(target.negatives, sample.size().negatives + step)};
    if (!sample.GrowTo(next, stop).ok()) break;
    if (sample.size() == target) target = NextSize(trial, sample);
  }
  if (sample.size().positives == 0) return PairsStopped();

  std::vector<Auc> aucs;
  aucs.reserve(trial.rankers.size());
  for (size_t ranker = 0; ranker < trial.rankers.size(); ++ranker) {
    aucs.push_back(*ComputeAuc(sample.positives()[ranker], sample.negatives()[ranker]));
  }
  return aucs;
}

// Grows `sample` to every held-out edge, and compares those with every negative. It walks the pairs
// in square tiles, which have few distinct ends and so share the most work.
absl::StatusOr<std::vector<Auc>> ExactAucs(const Trial& trial, const Cancelled& stop,
                                           PairSample& sample) {
  constexpr size_t kSide = 192;
  RETURN_IF_ERROR(sample.GrowTo({trial.split.probe().size(), 0}, stop));
  std::vector<AucCounter> counters(sample.positives().begin(), sample.positives().end());
  std::mutex mutex;  // Guards `counters`.
  const std::span<const NodeId> nodes = trial.negatives.nodes();
  const size_t tiles = (nodes.size() + kSide - 1) / kSide;
  const auto count_tile = [&](int worker, size_t tile) {
    const size_t top = tile / tiles * kSide;
    const size_t left = tile % tiles * kSide;
    if (left < top) return true;
    std::vector<Edge> pairs;
    for (size_t i = top; i < std::min(top + kSide, nodes.size()); ++i) {
      for (size_t j = std::max(left, i + 1); j < std::min(left + kSide, nodes.size()); ++j) {
        if (!trial.split.IsEdge(nodes[i], nodes[j])) pairs.push_back({nodes[i], nodes[j]});
      }
    }
    const absl::StatusOr<Scores> scores = ScoreOnWorker(trial, worker, pairs, stop);
    if (!scores.ok()) return false;
    const std::lock_guard lock(mutex);
    for (size_t ranker = 0; ranker < counters.size(); ++ranker) {
      counters[ranker].AddNegatives((*scores)[ranker]);
    }
    return true;
  };
  RETURN_IF_ERROR(ForEachPart(trial, tiles * tiles, stop, count_tile));

  std::vector<Auc> aucs;
  for (const AucCounter& counter : counters) {
    aucs.push_back(*counter.Result());
    aucs.back().negative_variance = 0;
  }
  return aucs;
}

// A few held-out edges each get several degree-matched negatives, to fill the first sample.
size_t MatchesPerEdge(const Trial& trial) {
  constexpr size_t kMostMatches = 8;
  if (!trial.options.metrics.matched_auc) return 0;
  return std::clamp<size_t>(FirstSampleSize(trial) / trial.split.probe().size(), 1, kMostMatches);
}

bool ComparesAllPairs(const Trial& trial) {
  const uint64_t pairs = trial.split.negative_count() + trial.split.probe().size();
  return trial.options.standard_error == 0 || pairs <= trial.options.exact_pairs / trial.runs;
}

std::optional<Estimate> ZeroShare(std::vector<double> scores) {
  for (double& score : scores) score = score == 0 ? 1 : 0;
  return MeanOf(scores);
}

}  // namespace

absl::Status MeasurePairs(const Trial& trial, TrialResult& result) {
  assert(!trial.split.probe().empty() && trial.split.negative_count() > 0);
  const EvalOptions& options = trial.options;
  const MetricSet& metrics = options.metrics;
  const Allowance time = options.allowance.Part(metrics.lists ? kPairsShareOfTime : 1);

  std::optional<PairSample> sample;
  absl::StatusOr<std::vector<Auc>> aucs;
  if (ComparesAllPairs(trial)) {
    const Cancelled stop = time.Part(kAllPairsShareOfTime).SpentOr(options.cancelled);
    aucs = ExactAucs(trial, stop, sample.emplace(trial, MatchesPerEdge(trial)));
    RETURN_IF_ERROR(options.CheckCancelled());
  }
  result.exact_auc = aucs.ok();
  if (!aucs.ok()) aucs = SampledAucs(trial, time, sample.emplace(trial, MatchesPerEdge(trial)));
  RETURN_IF_ERROR(options.CheckCancelled());
  RETURN_IF_ERROR(aucs.status());

  for (size_t ranker = 0; ranker < trial.rankers.size(); ++ranker) {
    const std::vector<double>& positives = sample->positives()[ranker];
    IndexResult& figures = result.results[ranker];
    figures.auc = (*aucs)[ranker].estimate();
    if (metrics.matched_auc) {
      figures.matched_auc = ComputeAuc(positives, sample->matched()[ranker])->estimate();
    }
    if (metrics.zero_share) figures.zero_share = ZeroShare(positives);
  }
  trial.advanced(metrics.lists ? 1 - kListsShareOfTrial : 1);
  return absl::OkStatus();
}

}  // namespace linkcast
