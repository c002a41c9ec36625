// What a fetch delivers. Each partition that it reads is a lane, and the lanes are numbered from 0.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace linkcast {

struct Fetched {
  enum Kind : uint8_t {
    kMessage,
    kEnd,    // The partition had nothing from `offset` on.
    kError,  // `payload` says what went wrong. Nothing after it may be used.
  };

  Kind kind = kMessage;
  bool tombstone = false;
  int64_t offset = 0;
  int64_t time_ms = -1;  // Kafka's timestamp, or -1 if it has none.
  std::string_view key;
  std::string_view payload;
};

class Lanes {
 public:
  virtual ~Lanes() = default;

  // Some of what has arrived on the lane, in order, without waiting. It is valid until the next
  // call for that lane.
  virtual std::span<const Fetched> Take(size_t lane) = 0;
};

}  // namespace linkcast
