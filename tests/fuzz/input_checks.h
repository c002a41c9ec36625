// What the message and file targets share: options drawn from the input, and what must always hold.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "base/text.h"
#include "decode/input_options.h"
#include "event/event_batch.h"

namespace linkcast {

inline void Require(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "violated: %s\n", what);
  std::abort();
}

// A first byte from 90 to 9F, with the next, picks the options. So plain samples serve as seeds.
inline InputOptions TakeOptions(std::string_view& input) {
  InputOptions options;
  if (input.size() < 2 || (static_cast<uint8_t>(input[0]) & 0xF0) != 0x90) return options;
  const auto first = static_cast<uint8_t>(input[0]);
  const auto bits = static_cast<uint8_t>(input[1]);
  input.remove_prefix(2);
  options.format = static_cast<Format>((first & 7) % 6);
  options.edges = static_cast<EdgeMode>(bits % 3);
  if (first & 8) options.on_truncate = TruncatePolicy::kClear;
  if (bits & 4) options.source_field = bits & 8 ? "a.0" : "2";
  if (bits & 16) options.target_field = bits & 8 ? "b" : "3";
  if (bits & 32) options.key_field = bits & 8 ? "id" : "1";
  if (bits & 64) options.header = (bits & 1) != 0;
  if (bits & 128) options.time_format = "%d/%m/%Y";
  return options;
}

inline void RequirePrintable(std::string_view text) {
  Require(Printable(text) == text, "messages are safe to print");
}

inline void RequireSound(const EventBatch& batch) {
  for (const Event& event : batch.events()) Require(CheckEvent(event).ok(), "events are valid");
}

}  // namespace linkcast
