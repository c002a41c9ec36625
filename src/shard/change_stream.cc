#include "shard/change_stream.h"

#include "base/bytes.h"
#include "shard/layout.h"

namespace linkcast {
namespace {

// A change is a varint of these and its kind, two sized ids, and its time if it has one.
constexpr uint64_t kChangeKindMask = 0x0F;
constexpr uint64_t kChangeIsHistory = 0x10;
constexpr uint64_t kChangeMovedEdge = 0x20;
constexpr uint64_t kChangeHasTime = 0x40;

}  // namespace

void AppendChange(const NamedChange& change, std::string& entry) {
  const bool has_time = change.time_ms != kNoTime;
  PutVarint(static_cast<uint64_t>(change.kind) | (change.history ? kChangeIsHistory : 0) |
                (change.edge_changed ? kChangeMovedEdge : 0) | (has_time ? kChangeHasTime : 0),
            entry);
  PutSized(layout::StoredId(change.source), entry);
  PutSized(layout::StoredId(change.target), entry);
  if (has_time) PutVarint(static_cast<uint64_t>(change.time_ms), entry);
}

absl::Status ParseChanges(std::string_view entry, std::vector<NamedChange>& changes) {
  std::string scratch;
  while (!entry.empty()) {
    uint64_t flags = 0;
    std::string_view source;
    std::string_view target;
    auto time = static_cast<uint64_t>(kNoTime);
    if (!TakeVarint(entry, flags) || !TakeSized(entry, source) || !TakeSized(entry, target) ||
        ((flags & kChangeHasTime) != 0 && !TakeVarint(entry, time)) ||
        (flags & kChangeKindMask) > static_cast<uint64_t>(ChangeKind::kCleared)) {
      return absl::DataLossError(
          "the store's stream of changes has an entry that is not linkcast's");
    }
    changes.push_back({.kind = static_cast<ChangeKind>(flags & kChangeKindMask),
                       .source = std::string(layout::PlainId(source, scratch)),
                       .target = std::string(layout::PlainId(target, scratch)),
                       .time_ms = static_cast<int64_t>(time),
                       .history = (flags & kChangeIsHistory) != 0,
                       .edge_changed = (flags & kChangeMovedEdge) != 0});
  }
  return absl::OkStatus();
}

}  // namespace linkcast
