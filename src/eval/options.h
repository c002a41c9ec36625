// What to evaluate, how precisely, and when to stop.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "eval/allowance.h"
#include "eval/figures.h"
#include "score/index.h"
#include "score/query.h"

namespace linkcast {

// An index, or nothing for "auto".
using IndexChoice = std::optional<Index>;

// Takes the names of indices, "auto" and "paper". Repeats are dropped.
absl::StatusOr<std::vector<IndexChoice>> ParseIndexChoices(std::span<const std::string> names);
std::string ChoiceName(const IndexChoice& choice);

struct EvalOptions {
  std::vector<IndexChoice> indices = {Index{}};
  MetricSet metrics;
  double probe = 0.1;
  uint32_t runs = 0;  // Random splits. 0 takes 100 on a small graph, down to 1 on a large one.
  uint32_t k = 10;
  uint64_t seed = 1;
  int threads = 0;  // 0 for every core. No figure depends on it.

  // Pairs are sampled until the AUC, averaged over the runs, is this sure. 0 compares all pairs.
  double standard_error = 0.002;
  uint64_t exact_pairs = 2'000'000;  // So few pairs, over all the runs, are compared anyway.
  size_t max_samples = 1'000'000;    // Held-out edges, and negatives of each kind, in a run.
  size_t lists = 3000;               // Top-k lists for each index, over all the runs.
  uint64_t list_budget = kDefaultWorkBudget;
  size_t min_held_out = 2;  // Over all the runs. Fewer are not enough data.

  // When it is spent, the evaluation reports what it has. A limited one needs `threads` to be 1.
  Allowance allowance;

  // Both may be empty, and are called from any of the threads.
  Cancelled cancelled;  // Ends the evaluation with kCancelled.
  // Told the share of the work that is done, by one thread at a time.
  std::function<void(double)> progress;
  // May be empty. Told of CPU time that was spent on indices[index], from any of the threads.
  std::function<void(size_t index, double seconds)> on_cpu;

  absl::Status Validate() const;
  bool HasAuto() const;
  absl::Status CheckCancelled() const;
};

}  // namespace linkcast
