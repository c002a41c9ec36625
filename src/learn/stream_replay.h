// The stream protocol on a recorded stream: replays it in time order through TestThenTrain.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "eval/drift.h"
#include "eval/evaluation.h"
#include "eval/replay.h"
#include "event/edge_mode.h"
#include "learn/test_then_train.h"

namespace linkcast {

// Whether it names a ranker that only this protocol can judge.
bool NeedsAStream(std::string_view ranker);

struct StreamReplayOptions {
  // Any of "learned", the rules, the indices, "auto" and "paper".
  std::vector<std::string> rankers = {"learned", "blend",    "scf-ra", "ra",
                                      "active",  "trending", "popular"};
  EdgeMode edges = EdgeMode::kUndirected;
  StreamRules rules;
  // 0 tests the last `tested_share` of the links as one window. Otherwise all links are tested, in
  // this many equal windows, and the learned ranker is among the rankers since it watches for
  // drift.
  uint32_t windows = 0;
  double tested_share = 0.5;
  // About so many links are sampled for each purpose, over all the windows.
  size_t trials = 10'000;
  size_t lessons = 120'000;
  DriftOptions drift = kStreamDrift;
  // Told the share of the links that are done. It may be empty.
  std::function<void(double)> progress;
  // Told of CPU time that was spent on RankerNames()[ranker], on learning and tuning too. It may be
  // empty.
  std::function<void(size_t ranker, double seconds)> on_cpu;

  // The rankers of each result, in order: with "paper" spelled out and no repeats.
  std::vector<std::string> RankerNames() const;
  absl::Status Validate() const;
};

// Reports each window in turn. After `report` fails it is not called again. Events without a time
// count as one a second. "auto" is tuned before each window, on what came before.
absl::Status ReplayStream(Recording recording, const StreamReplayOptions& options,
                          const std::function<absl::Status(const Evaluation&)>& report);

}  // namespace linkcast
