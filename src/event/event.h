// The events that change a graph, and the counts of what became of them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <limits>
#include <string_view>

namespace linkcast {

// The values are those of EdgeEvent.Op in events.proto, which says what each does.
enum class Op : uint8_t {
  kAdd,
  kRemove,
  kRemoveNode,  // Erases all that is kept about `source`.
  kClear,       // Removes every edge and follow, as a truncated table does. Exclusions stay.
  kBlock,
  kUnblock,
  kDismiss,
  kHideNode,
  kShowNode,
  kClearBlocks = 10,  // Removes the block records whose keys start with `source`.
};

constexpr bool IsOp(uint32_t value) {
  return value <= static_cast<uint32_t>(Op::kShowNode) ||
         value == static_cast<uint32_t>(Op::kClearBlocks);
}

// Whether the op is about a source and a target.
constexpr bool IsAboutPair(Op op) {
  return op == Op::kAdd || op == Op::kRemove || op == Op::kBlock || op == Op::kUnblock ||
         op == Op::kDismiss;
}
// Whether the op takes back a record, so that a key can stand in for its ids.
constexpr bool RemovesRecord(Op op) {
  return op == Op::kRemove || op == Op::kUnblock || op == Op::kShowNode;
}
// Whether the op can make a graph hold more. The others go on at the memory limit.
constexpr bool AddsToGraph(Op op) {
  return op == Op::kAdd || op == Op::kBlock || op == Op::kDismiss || op == Op::kHideNode;
}
// Whether the op's key is a PartitionScope and not a record's.
constexpr bool HasScope(Op op) {
  return op == Op::kRemoveNode || op == Op::kClear || op == Op::kClearBlocks;
}

inline constexpr int64_t kNoTime = std::numeric_limits<int64_t>::min();

// One decoded event. It points into text that someone else owns.
struct Event {
  Op op = Op::kAdd;
  // The edge existed before now (a table snapshot, a bulk load), so evaluation must not count it
  // as a new link.
  bool history = false;
  std::string_view source;
  std::string_view target;
  // The record behind this follow, block or hiding, for sources whose removals carry only a key.
  // Each of the three has keys of its own. Graph ignores it.
  std::string_view key;
  int64_t time_ms = kNoTime;
};

inline bool IsSelfLoop(const Event& event) {
  return IsAboutPair(event.op) && !event.source.empty() && event.source == event.target;
}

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

  inline EventCounts& operator+=(const EventCounts& other);
  friend bool operator==(const EventCounts&, const EventCounts&) = default;
};

// One member of EventCounts, and what each face of the product calls it.
struct EventCountField {
  uint64_t EventCounts::* member;
  std::string_view key;    // In JSON and stored state, and the field's name in the API's messages.
  std::string_view label;  // The `result` label of linkcast_events_total.
  std::string_view words;  // After a number, as in "3 with an unknown key".
};

inline constexpr EventCountField kEventCountFields[] = {
    {&EventCounts::added, "added", "added", "added"},
    {&EventCounts::removed, "removed", "removed", "removed"},
    {&EventCounts::duplicates, "duplicates", "duplicate", "duplicate"},
    {&EventCounts::absent, "absent", "absent", "absent"},
    {&EventCounts::self_loops, "self_loops", "self_loop", "self-loop"},
    {&EventCounts::unknown_keys, "unknown_keys", "unknown_key", "with an unknown key"},
    {&EventCounts::ignored, "ignored", "ignored", "ignored"},
    {&EventCounts::rejected, "rejected", "rejected", "rejected"},
};
static_assert(sizeof(EventCounts) == std::size(kEventCountFields) * sizeof(uint64_t));

EventCounts& EventCounts::operator+=(const EventCounts& other) {
  for (const EventCountField& field : kEventCountFields) this->*field.member += other.*field.member;
  return *this;
}

}  // namespace linkcast
