// One run: some rankers measured on one hold-out. Internal to src/eval.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "base/clock.h"
#include "base/status.h"
#include "eval/evaluation.h"
#include "eval/hold_out.h"
#include "eval/negatives.h"
#include "eval/options.h"
#include "rank/ranker.h"
#include "score/scorer.h"

namespace linkcast {

// Progress is told in shares of a trial. Its lists take about this share of the time.
inline constexpr double kListsShareOfTrial = 0.75;

struct Trial {
  const HoldOut& split;  // Has a held-out edge and a negative.
  const Negatives& negatives;
  std::span<const Ranker* const> rankers;
  // Sampling goes on until the AUCs of the first so many rankers are as sure as the options ask.
  size_t deciding;
  const EvalOptions& options;
  uint32_t runs;  // How many trials share the options' samples.
  uint64_t seed;
  std::span<Scorer> scorers;                    // One for each thread that it may use.
  const std::function<void(double)>& advanced;  // Told each further share of it that is done.

  int threads() const { return static_cast<int>(scorers.size()); }

  // Returns work(), and tells the options' on_cpu of its time for each of the rankers in `charged`.
  template <typename Work>
  auto Timed(std::span<const size_t> charged, Work work) const {
    if (!options.on_cpu) return work();
    const double began = ThreadCpuSeconds();
    auto result = work();
    const double seconds = ThreadCpuSeconds() - began;
    for (const size_t ranker : charged) {
      if (ranker < options.indices.size()) options.on_cpu(ranker, seconds);
    }
    return result;
  }
};

struct TrialResult {
  std::vector<IndexResult> results;  // One for each ranker.
  uint64_t held_out = 0;
  bool exact_auc = false;
  bool exact_lists = false;
};

// Fills in the two AUCs and the zero share. Fails with kCancelled if the options cancel it, or if
// their allowance ends before the first sample has been scored.
absl::Status MeasurePairs(const Trial& trial, TrialResult& result);
// Fills in recall, precision and MRR, from as many lists as the allowance has time for. Fails only
// if the options cancel it.
absl::Status MeasureLists(const Trial& trial, TrialResult& result);

}  // namespace linkcast
