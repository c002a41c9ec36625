// Sums the outcomes of links into the figures of the stream protocol.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "eval/evaluation.h"
#include "learn/test_then_train.h"

namespace linkcast {

// A mean in which older values can be made to count for less.
struct FadingMean {
  double weight = 0;
  double squared_weight = 0;
  double sum = 0;
  double squared_sum = 0;

  // `kept` is the share of their weight that the values so far keep.
  void Add(double value, double kept = 1);
  // Nothing before the first value.
  std::optional<Estimate> estimate() const;
};

struct RankerTally {
  std::string name;
  FadingMean hit;
  FadingMean stranger_hit;
  FadingMean back_hit;
  FadingMean reciprocal_rank;
};

struct Scoreboard {
  std::vector<RankerTally> rankers;  // In the order of LinkOutcome::placings.
  FadingMean auc;
  uint64_t links = 0;
  uint64_t outcomes = 0;  // Behind `auc`.
  uint64_t trials = 0;
  uint64_t unseen = 0;  // Of the trials.

  // Lists these rankers from now on. One that it had already keeps its figures.
  void SetRankers(std::span<const std::string> names);
  void Add(const LinkOutcome& outcome, double kept = 1);
  // Keeps only the names.
  void Clear();

  // The AUC goes to the learned ranker, whose model gave it.
  Evaluation ToEvaluation(uint32_t k) const;
};

// For a Scoreboard of how the rankers have done lately.
inline constexpr double kWeightKeptPerTrial = 1 - 1.0 / 2000;

// The place of the ranker to serve. Another takes over once it leads by a standard error.
size_t RankerToServe(const Scoreboard& lately, size_t serving);

}  // namespace linkcast
