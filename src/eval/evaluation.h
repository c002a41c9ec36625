// What an evaluation found.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "eval/figures.h"

namespace linkcast {

// The shortfall of an evaluation whose allowance ended before it had a figure.
inline constexpr std::string_view kOutOfTime =
    "not enough time: raise --eval-cpu to evaluate a graph of this size";

// One protocol, applied once to one graph.
struct Evaluation {
  Protocol protocol = Protocol::kRandom;
  uint64_t sequence = 0;  // The daemon's round or the replay's window, from 1.
  int64_t time_ms = 0;    // When the daemon ran it.
  // The graph that was split, or that stood at the end of the window.
  uint64_t version = 0;
  uint64_t nodes = 0;
  uint64_t edges = 0;
  uint32_t runs = 1;
  uint32_t k = 0;
  uint64_t held_out = 0;  // Edges to predict in each run.
  // Temporal: further new edges, which had an end without an edge at the start. Stream: those of
  // `held_out` whose target was not known yet, and which count as misses.
  uint64_t unseen = 0;
  bool exact_auc = false;    // Every held-out edge was compared with every negative.
  bool exact_lists = false;  // No top-k list was sampled to meet the work budget.
  double cpu_seconds = 0;    // What it cost the daemon.
  // Empty, or why there are no figures: kOutOfTime, or a sentence that starts "not enough data".
  std::string shortfall;
  std::vector<IndexResult> results;  // One for each index, also when there are no figures.
  IndexResult baseline;              // Ranks pairs by the product of their degrees.

  // Of all the new edges. The random protocol has none.
  std::optional<double> unseen_share() const;
  // Whether any index's alarm is on.
  bool drift() const;

  friend bool operator==(const Evaluation&, const Evaluation&) = default;
};

}  // namespace linkcast
