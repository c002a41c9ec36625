// What the message and file targets share: options drawn from the input, and what must always hold.
#pragma once

#include <algorithm>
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

// A first byte from 80 to 9F, with the next, picks the options. So plain samples serve as seeds.
// Below 90, the rest of the first line is a --where condition.
inline InputOptions TakeOptions(std::string_view& input) {
  InputOptions options;
  if (input.size() < 2 || (static_cast<uint8_t>(input[0]) & 0xE0) != 0x80) return options;
  const auto first = static_cast<uint8_t>(input[0]);
  const auto bits = static_cast<uint8_t>(input[1]);
  input.remove_prefix(2);
  options.format = static_cast<Format>((first & 7) % std::size(kFormats));
  options.edges = static_cast<EdgeMode>(bits % 3);
  if (first & 8) options.on_truncate = TruncatePolicy::kClear;
  if (bits & 4) options.source_field = bits & 8 ? "a.0" : "2";
  if (bits & 16) options.target_field = bits & 8 ? "b" : "3";
  if (bits & 32) options.key_field = bits & 8 ? "id" : "1";
  if (bits & 64) options.header = (bits & 1) != 0;
  if (bits & 128) options.time_format = "%d/%m/%Y";
  if (first >= 0x90) return options;
  if (bits & 1) options.bipartite = true;
  if (bits & 2) options.blocks = true;
  if (first & 8) options.comments = false;
  const std::string_view line = input.substr(0, input.find('\n'));
  input.remove_prefix(std::min(input.size(), line.size() + 1));
  if (const absl::StatusOr<Condition> condition = Condition::Parse(line); condition.ok()) {
    options.where.push_back(*condition);
    Require(ParseSettings(SerializeSettings(options))->where == options.where,
            "a condition can be stored");
  }
  return options;
}

inline void RequirePrintable(std::string_view text) {
  Require(Printable(text) == text, "messages are safe to print");
}

inline void RequireSound(const EventBatch& batch) {
  for (const Event& event : batch.events()) Require(CheckEvent(event).ok(), "events are valid");
}

}  // namespace linkcast
