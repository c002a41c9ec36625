#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string_view>

namespace linkcast {

enum class Op : uint8_t {
  kAdd,
  kRemove,
  kRemoveNode,  // Removes every edge of `source`.
  kClear,       // Removes every edge, as a truncated table does.
};

inline constexpr int64_t kNoTime = std::numeric_limits<int64_t>::min();

// One decoded event. It points into text that someone else owns.
struct Event {
  Op op = Op::kAdd;
  // The edge existed before now (a table snapshot, a bulk load), so evaluation must not count it
  // as a new link.
  bool history = false;
  std::string_view source;
  std::string_view target;
  // The record that backs this edge, for sources whose removals carry only a key. Graph ignores it.
  std::string_view key;
  int64_t time_ms = kNoTime;
};

// What became of events. Each event counts exactly once.
struct EventCounts {
  uint64_t added = 0;
  uint64_t removed = 0;
  uint64_t duplicates = 0;  // Additions of what was present.
  uint64_t absent = 0;      // Removals of what was not.
  uint64_t self_loops = 0;
  uint64_t unknown_keys = 0;  // Removals by a key that backs nothing.
  uint64_t ignored = 0;       // Well-formed messages that are not about edges.
  uint64_t rejected = 0;      // Malformed.

  EventCounts& operator+=(const EventCounts& other) {
    added += other.added;
    removed += other.removed;
    duplicates += other.duplicates;
    absent += other.absent;
    self_loops += other.self_loops;
    unknown_keys += other.unknown_keys;
    ignored += other.ignored;
    rejected += other.rejected;
    return *this;
  }
  friend bool operator==(const EventCounts&, const EventCounts&) = default;
};

}  // namespace linkcast
