// What the Monitor keeps over a restart, and its stored form: the message of
// proto/linkcast/state/evaluation.proto.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "eval/evaluation.h"
#include "eval/window_loop.h"

namespace linkcast {

struct MonitorState {
  uint64_t rounds = 0;
  WindowLoop loop;
  std::vector<Evaluation> history;  // Oldest first.
};

std::string EncodeMonitorState(const MonitorState& state);

// Reads that form, or the one of release 0.1.0. Figures and protocols that only a later release
// knows are left out. Empty bytes are a new state, and damaged ones give kDataLoss.
absl::StatusOr<MonitorState> DecodeMonitorState(std::string_view bytes);

}  // namespace linkcast
