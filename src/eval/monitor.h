// The daemon's periodic evaluation: both protocols, the drift alarms, the history and the choice of
// "auto". It has no thread or timer: one thread at a time calls the methods that change it, and
// Run works on that thread alone. Any thread may call the const methods, which never wait for a
// Run.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/cancel.h"
#include "base/mutex.h"
#include "base/status.h"
#include "eval/allowance.h"
#include "eval/drift.h"
#include "eval/evaluation.h"
#include "eval/monitor_state.h"
#include "eval/options.h"
#include "eval/window_loop.h"
#include "graph/graph_version.h"

namespace linkcast {

struct MonitorOptions {
  std::vector<IndexChoice> indices = {Index{}, Index{.form = Form::kPlain}};
  double probe = 0.1;
  uint32_t k = 10;
  uint64_t seed = 1;
  double standard_error = 0.003;
  // The budget of one round, for all of its steps. Sampling stops at this limit or the next, and
  // the errors show it. A split that would not fit holds out fewer edges.
  double cpu_seconds = 20;
  size_t max_samples = 20'000;
  size_t lists = 1000;
  // Whether rounds re-tune "auto" when the graph has changed. `pinned` fixes it instead.
  bool tune = true;
  std::optional<Index> pinned;
  DriftOptions drift;
  size_t history = 4032;  // Records kept: a week of two protocols every five minutes.
  Allowance::Clock cpu_clock = ThreadCpuSeconds;
};

class Monitor {
 public:
  explicit Monitor(MonitorOptions options);

  // Starts the temporal window at `graph`. Call it once history has been replayed; without it the
  // first Run does so.
  void OpenWindow(GraphPtr graph);

  // One round. `new_edges` are those made between the last OpenWindow or Run and `graph`, less
  // history. A window with too few stays open for the next round. Returns the records that it added
  // to the history, random then temporal. A cancelled round adds none and keeps its new edges.
  absl::StatusOr<std::vector<Evaluation>> Run(GraphPtr graph, std::span<const Edge> new_edges,
                                              int64_t time_ms, const Cancelled& cancelled = {});

  // In place of Run, for a graph that is not at hand: takes a temporal evaluation that was made
  // elsewhere through the alarms and into the history, and returns it as it was recorded.
  Evaluation RecordWindow(Evaluation window);

  // Oldest first. It includes records of too little data, but only the last of a series of them.
  std::vector<Evaluation> History() const;
  // The newest record of that protocol that has figures.
  std::optional<Evaluation> Latest(Protocol protocol) const;
  // Whether the alarm of that index, named as in IndexResult::index, is on.
  bool Drifting(std::string_view index) const;
  // What "auto" stands for now: UntunedIndex() until there is evidence for another.
  Index Auto() const;

  // The history, the alarms and "auto", but not the open window.
  std::string Save() const;
  // Takes what DecodeMonitorState does. A failure changes nothing.
  absl::Status Restore(std::string_view bytes);

 private:
  EvalOptions RoundOptions(const Allowance& allowance, const Cancelled& cancelled) const;
  std::optional<Retuning> RetuningFor(const GraphVersion& graph, std::span<const Edge> recent,
                                      const Allowance& allowance, const Cancelled& cancelled) const;
  uint64_t RoundSeed() const;
  void Record(std::span<Evaluation> round, WindowLoop loop);

  const MonitorOptions options_;
  // These three belong to the thread that runs.
  GraphPtr window_start_;
  std::vector<Edge> new_edges_;  // Since `window_start_`.
  std::optional<uint64_t> tuned_version_;

  mutable Mutex mutex_;
  MonitorState state_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace linkcast
