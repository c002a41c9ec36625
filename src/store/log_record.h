// The payload of a log record: a header, followed by EncodeEvents() of the events.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/status.h"
#include "event/event.h"
#include "store/log.h"

namespace linkcast {

struct PayloadHeader {
  EventCounts skipped;           // Only `rejected` and `ignored` are stored.
  int64_t arrival_ms = kNoTime;  // Format 1 has none.
};

std::string EncodePayloadHeader(const PayloadHeader& header);
// Leaves the events in `payload`.
absl::StatusOr<PayloadHeader> TakePayloadHeader(RecordFormat format, std::string_view& payload);

}  // namespace linkcast
