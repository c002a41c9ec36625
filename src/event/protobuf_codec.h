// Reads and writes the messages of linkcast/v1/events.proto directly, with no allocation for an
// event. The tests hold it to libprotobuf's answers.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "base/status.h"
#include "event/event.h"
#include "event/event_batch.h"

namespace linkcast {

// Appends an EdgeEventBatch to `out`. Two batches laid end to end are one batch.
void EncodeEvents(std::span<const Event> events, std::string& out);

inline bool IsEventBatch(std::string_view bytes) { return bytes.starts_with("\x82\x01"); }
// Whether the bytes are well-formed Protobuf with a source or a key where EdgeEvent has them.
bool IsEdgeEvent(std::string_view bytes);

// Appends the events of an EdgeEvent or an EdgeEventBatch, of any size; no bytes are no events.
// An event that fails CheckEvent() is counted as rejected and its neighbours are kept. Returns the
// first reason for a rejection. A lone EdgeEvent that may be of another type is rejected.
absl::Status DecodeEvents(std::string_view bytes, EventBatch& batch);

// Appends the events of an IngestRequest. A malformed one is counted as rejected and passed to
// `on_rejection` with its position, from 0. Fails if the events cannot be told apart.
absl::Status DecodeIngestRequest(
    std::string_view bytes, EventBatch& batch,
    const std::function<void(size_t, const absl::Status&)>& on_rejection);

}  // namespace linkcast
