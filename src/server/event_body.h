// Reads the events in the body of an HTTP request.
#pragma once

#include <cstddef>
#include <string_view>

#include "base/status.h"
#include "decode/input_options.h"
#include "service/replies.h"

namespace linkcast {

// The body is a JSON array, one JSON object, or lines of JSON or of edge text. With `json_only`, a
// line of edge text is malformed. Each item or line is decoded as a Kafka message would be, and one
// that is malformed is reported by its position and skipped.
//
// The whole body is refused, before any of it is decoded, if it has over `max_events` items or
// lines, or none, or is an array that is cut short.
absl::StatusOr<Submission> ReadEventBody(std::string_view body, bool json_only,
                                         const InputOptions& options, size_t max_events);

}  // namespace linkcast
