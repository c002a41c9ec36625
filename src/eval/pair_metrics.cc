// The figures that come from scoring pairs: held-out edges, and negatives of both kinds.

#include <algorithm>
#include <cmath>
#include <mutex>
#include <utility>

#include "base/parallel.h"
#include "base/random.h"
#include "eval/auc.h"
#include "eval/trial.h"

namespace linkcast {
namespace {

// scores[column][pair].
using Scores = std::vector<std::vector<double>>;

Scores ScoreColumns(const Trial& trial, int worker, std::span<const Edge> pairs) {
  const HoldOut& split = trial.split;
  Scores scores = *trial.scorers[worker].ScorePairs(*split.training(), trial.indices, pairs);
  std::vector<double>& products = scores.emplace_back();
  products.reserve(pairs.size());
  for (const Edge pair : pairs) {
    products.push_back(static_cast<double>(split.training()->Degree(pair.u)) *
                       split.training()->Degree(pair.v));
  }
  return scores;
}

// Appends to `scores`. Parts are large because the pairs of one part share work.
void ScoreInParallel(const Trial& trial, std::vector<Edge> pairs, Scores& scores) {
  constexpr size_t kMaxPart = 4096;
  const size_t first = scores[0].size();
  for (std::vector<double>& column : scores) column.resize(first + pairs.size());
  const size_t part = std::min(kMaxPart, pairs.size() / trial.threads() + 1);
  ParallelFor((pairs.size() + part - 1) / part, trial.threads(), [&](int worker, size_t number) {
    if (trial.Cancelled()) return;
    const size_t offset = number * part;
    const Scores some = ScoreColumns(
        trial, worker, std::span(pairs).subspan(offset, std::min(part, pairs.size() - offset)));
    for (size_t column = 0; column < some.size(); ++column) {
      std::ranges::copy(some[column], scores[column].data() + first + offset);
    }
  });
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
        positives_(trial.columns()),
        negatives_(trial.columns()),
        matched_(trial.columns()) {}

  Size size() const { return {positives_[0].size(), negatives_[0].size()}; }
  const Scores& positives() const { return positives_; }
  const Scores& negatives() const { return negatives_; }
  const Scores& matched() const { return matched_; }

  void GrowTo(Size target) {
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
    ScoreInParallel(trial_, std::move(positives), positives_);
    ScoreInParallel(trial_, std::move(negatives), negatives_);
    ScoreInParallel(trial_, std::move(matched), matched_);
  }

 private:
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
  return static_cast<size_t>(std::clamp(0.2 / AllowedVariance(trial), 64.0, 1024.0));
}

// The size at which a variance that falls with 1/size is within `allowed`, in bounded steps.
size_t SizeFor(double allowed, double variance, size_t size, size_t limit) {
  if (variance <= allowed) return size;
  return std::min(limit,
                  static_cast<size_t>(size * std::clamp(1.1 * variance / allowed, 1.2, 8.0)));
}

// The present size if every index's AUC is as sure as was asked, or as it can get.
PairSample::Size NextSize(const Trial& trial, const PairSample& sample) {
  const double allowed = AllowedVariance(trial);
  const size_t limit = trial.options.max_samples;
  const size_t positive_limit = std::min(limit, trial.split.probe().size());
  const PairSample::Size size = sample.size();
  PairSample::Size next = size;
  for (size_t column = 0; column < trial.indices.size(); ++column) {
    const Auc auc = *ComputeAuc(sample.positives()[column], sample.negatives()[column]);
    if (auc.positive_variance + auc.negative_variance <= allowed) continue;
    // Held-out edges are the noisier side and the dearer to score, so they get more of the room.
    // Once they are used up, more negatives help only until their part is small.
    const double for_negatives =
        size.positives < positive_limit
            ? 0.2 * allowed
            : std::max(allowed - auc.positive_variance, 0.05 * auc.positive_variance);
    next.positives = std::max(next.positives, SizeFor(0.8 * allowed, auc.positive_variance,
                                                      size.positives, positive_limit));
    next.negatives = std::max(next.negatives,
                              SizeFor(for_negatives, auc.negative_variance, size.negatives, limit));
  }
  return next;
}

void SampleUntilSure(const Trial& trial, PairSample& sample) {
  const size_t step = trial.options.spent ? 64 : trial.options.max_samples;
  const double allowance = trial.options.metrics.lists ? 0.6 : 1;
  const size_t first = std::min(FirstSampleSize(trial), trial.options.max_samples);
  PairSample::Size target{std::min(first, trial.split.probe().size()), first};
  while (sample.size() != target) {
    sample.GrowTo({std::min(target.positives, sample.size().positives + step),
                   std::min(target.negatives, sample.size().negatives + step)});
    if (trial.Cancelled() || trial.Spent(allowance)) return;
    if (sample.size() == target) target = NextSize(trial, sample);
  }
}

// Walks the pairs in square tiles, which have few distinct ends and so share the most work.
std::vector<AucCounter> CountAllNegatives(const Trial& trial, const Scores& positives) {
  constexpr size_t kSide = 192;
  std::vector<AucCounter> counters(positives.begin(), positives.end());
  std::mutex mutex;
  const std::span<const NodeId> nodes = trial.negatives.nodes();
  const size_t tiles = (nodes.size() + kSide - 1) / kSide;
  ParallelFor(tiles * tiles, trial.threads(), [&](int worker, size_t tile) {
    const size_t top = tile / tiles * kSide;
    const size_t left = tile % tiles * kSide;
    if (left < top || trial.Cancelled()) return;
    std::vector<Edge> pairs;
    for (size_t i = top; i < std::min(top + kSide, nodes.size()); ++i) {
      for (size_t j = std::max(left, i + 1); j < std::min(left + kSide, nodes.size()); ++j) {
        if (!trial.split.IsEdge(nodes[i], nodes[j])) pairs.push_back({nodes[i], nodes[j]});
      }
    }
    const Scores scores = ScoreColumns(trial, worker, pairs);
    const std::lock_guard lock(mutex);
    for (size_t column = 0; column < scores.size(); ++column) {
      counters[column].AddNegatives(scores[column]);
    }
  });
  return counters;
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
  const MetricSet& metrics = trial.options.metrics;
  const size_t held_out = trial.split.probe().size();
  PairSample sample(
      trial, metrics.matched_auc ? std::clamp<size_t>(FirstSampleSize(trial) / held_out, 1, 8) : 0);
  std::vector<AucCounter> counters;
  result.exact_auc = ComparesAllPairs(trial);
  if (result.exact_auc) {
    sample.GrowTo({held_out, 0});
    counters = CountAllNegatives(trial, sample.positives());
  } else {
    SampleUntilSure(trial, sample);
  }
  RETURN_IF_ERROR(trial.options.CheckCancelled());

  for (size_t column = 0; column < trial.columns(); ++column) {
    const std::vector<double>& positives = sample.positives()[column];
    if (column == trial.indices.size() && !metrics.baseline) break;
    IndexResult& figures = result.columns[column];
    Auc auc = result.exact_auc ? *counters[column].Result()
                               : *ComputeAuc(positives, sample.negatives()[column]);
    if (result.exact_auc) auc.negative_variance = 0;
    figures.auc = auc.estimate();
    if (metrics.matched_auc) {
      figures.matched_auc = ComputeAuc(positives, sample.matched()[column])->estimate();
    }
    if (metrics.zero_share) figures.zero_share = ZeroShare(positives);
  }
  trial.advanced(metrics.lists ? 0.25 : 1);
  return absl::OkStatus();
}

}  // namespace linkcast
