// Reads the Monitor's state as release 0.1.0 stored it. That form is fixed for good, so nothing
// here may follow a change to the figures or the protocols.
#pragma once

#include <string_view>

#include "base/status.h"
#include "eval/monitor_state.h"

namespace linkcast {

// That form starts with the byte 1. No Protobuf message does, since it would name field 0.
inline bool IsMonitorStateV1(std::string_view bytes) { return bytes.starts_with('\x01'); }

// Damaged bytes give kDataLoss.
absl::StatusOr<MonitorState> DecodeMonitorStateV1(std::string_view bytes);

}  // namespace linkcast
