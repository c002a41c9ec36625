// Decodes messages to short text, so that a test can state its whole answer.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "decode/decoder.h"
#include "support/event_text.h"

namespace linkcast {

// The events joined by "; ", then "ignored" or "rejected: REASON".
inline std::string Decode(const RawMessage& message, const InputOptions& options = {}) {
  EventBatch batch;
  const absl::Status status = Decoder(options).Decode(message, batch);
  EXPECT_EQ(status.ok(), batch.skipped().rejected == 0);
  Strings parts = Show(batch.events());
  if (batch.skipped().ignored > 0) parts.emplace_back("ignored");
  if (!status.ok()) parts.push_back(fmt::format("rejected: {}", Message(status)));
  std::string text;
  for (const std::string& part : parts) text += (text.empty() ? "" : "; ") + part;
  return text;
}
inline std::string Value(std::string_view payload, const InputOptions& options = {}) {
  return Decode({.payload = payload}, options);
}

using Cases = std::initializer_list<std::pair<std::string, std::string>>;

inline void ExpectEvents(Cases cases, const InputOptions& options = {}) {
  for (const auto& [payload, events] : cases) EXPECT_EQ(Value(payload, options), events) << payload;
}
inline void ExpectRejected(Cases cases, const InputOptions& options = {}) {
  for (const auto& [payload, reason] : cases) {
    EXPECT_THAT(Value(payload, options),
                testing::AllOf(testing::StartsWith("rejected"), testing::HasSubstr(reason)));
  }
}

inline std::string Change(std::string_view op, std::string_view before, std::string_view after) {
  return fmt::format(R"({{"before":{},"after":{},"source":{{"ts_ms":5}},"op":"{}","ts_ms":6}})",
                     before, after, op);
}
inline std::string Wrapped(std::string_view payload) {
  return fmt::format(R"({{"schema":{{"type":"struct","fields":[]}},"payload":{}}})", payload);
}
inline constexpr char kRow[] = R"({"id":9,"follower_id":1,"followee_id":2})";

// What a Decoder doubts after these payloads, a line for each warning.
inline std::string WarningsAfter(const Strings& payloads, const InputOptions& options = {}) {
  Decoder decoder(options);
  EventBatch batch;
  for (const std::string& payload : payloads) {
    EXPECT_EQ(decoder.Decode({.payload = payload}, batch), absl::OkStatus()) << payload;
  }
  std::string text;
  for (const std::string& warning : decoder.Warnings()) text += warning + "\n";
  return text;
}

}  // namespace linkcast
