// The temporal protocol on a recorded stream: replays it in time order, and scores the new edges of
// each window on the graph as it stood at the window's start.
//
// Windows divide the stream's new edges by number. A repeat of a present edge is not a new edge,
// nor is history, and whatever precedes a window's first new edge belongs before the window.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "base/status.h"
#include "eval/drift.h"
#include "eval/evaluation.h"
#include "eval/options.h"
#include "event/edge_mode.h"
#include "event/event.h"
#include "graph/id_table.h"

namespace linkcast {

// Keeps events in 24 bytes each, plus their distinct names and keys.
class Recording {
 public:
  // An event without a time takes that of the one before it.
  void Append(std::span<const Event> events);
  // Equal times keep their order.
  void SortByTime();

  size_t size() const { return entries_.size(); }
  // It points into this Recording, until the next Append.
  Event operator[](size_t position) const;

 private:
  struct Entry {
    int64_t time_ms;
    uint32_t source;
    uint32_t target;
    uint32_t key;
    Op op;
    bool history;
  };

  IdTable texts_;
  std::vector<Entry> entries_;
};

struct ReplayOptions {
  // 0 is one window, with the last EvalOptions::probe of the new edges. Otherwise the stream is
  // divided into this many equal windows, of which the first has nothing before it to predict from.
  uint32_t windows = 0;
  DriftOptions drift;
  EdgeMode edges = EdgeMode::kUndirected;
};

// Reports each window in turn, and stops if `report` fails. "auto" is tuned for each window, on
// what came before it.
absl::Status Replay(Recording recording, const EvalOptions& options, const ReplayOptions& replay,
                    const std::function<absl::Status(const Evaluation&)>& report);

}  // namespace linkcast
