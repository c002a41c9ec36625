// The step that the daemon and a replay both take at the end of each window of a stream:
//
//   1. Judge the indices on the window's new edges, with "auto" as it was served meanwhile.
//   2. Show each result to its drift alarm.
//   3. Tune "auto" for the next window. Only now may it see this window's edges.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>

#include "base/status.h"
#include "eval/drift.h"
#include "eval/evaluation.h"
#include "eval/options.h"
#include "eval/tuning.h"
#include "graph/graph_version.h"
#include "score/index.h"

namespace linkcast {

struct Window {
  GraphPtr start;
  GraphPtr end;
  std::span<const Edge> new_edges;  // Made between the two.
};

// What to tune "auto" on. TuningOptions::current is not read: it is the loop's own choice.
struct Retuning {
  std::span<const Edge> recent;  // As in TuneOnRecent.
  TuningOptions options;
};

// What one window hands on to the next.
struct WindowLoop {
  Index automatic = UntunedIndex();
  std::map<std::string, DriftDetector, std::less<>> detectors;  // By IndexResult::index.

  // The three steps; the last only with `retuning`. A failure changes nothing.
  absl::StatusOr<Evaluation> CloseWindow(const Window& window, const EvalOptions& options,
                                         const DriftOptions& drift,
                                         const std::optional<Retuning>& retuning);
  // The last step alone, for the time before the first window.
  absl::Status Retune(const GraphPtr& graph, Retuning retuning);
};

}  // namespace linkcast
