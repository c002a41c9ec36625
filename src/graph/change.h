// What events did to a graph, in the order in which they did it. An event that changes nothing
// gives no Change, except for a repeated follow.
#pragma once

#include <cstdint>

#include "event/event.h"
#include "graph/types.h"

namespace linkcast {

enum class ChangeKind : uint8_t {
  // About `source` and `target`, in the event's own orientation.
  kFollow,    // A new follow or, under `undirected`, a new edge.
  kRepeat,    // An addition of a follow or edge that was present.
  kUnfollow,  // A follow or edge went, by a removal or because its last record did.
  kBlock,
  kUnblock,
  kDismiss,

  // About `source` alone; `target` is kNoNode.
  kHide,
  kShow,
  kNodeRemoved,  // Its follows and exclusions went with it, and get no Change of their own.
  // Nothing refers to the node any more, and from here on its NodeId may mean another node. An id
  // that a pinned version uses is never released.
  kIdReleased,

  // The follows and edges went, with no Change of their own. Both ids are kNoNode. This and
  // kNodeRemoved come once for each partition's share if the event had a PartitionScope.
  kCleared,
};

struct Change {
  NodeId source = kNoNode;
  NodeId target = kNoNode;
  int64_t time_ms = kNoTime;  // The event's.
  ChangeKind kind = ChangeKind::kFollow;
  bool history = false;       // The event's.
  bool edge_changed = false;  // An undirected edge came or went with it.

  // Whether an undirected edge appeared that evaluation counts as a new link.
  bool is_new_edge() const { return kind == ChangeKind::kFollow && edge_changed && !history; }

  friend bool operator==(const Change&, const Change&) = default;
};

}  // namespace linkcast
