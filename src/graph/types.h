#pragma once

#include <compare>
#include <cstdint>

namespace linkcast {

// A node's dense number in one Graph. It depends on arrival order, so it never leaves the process
// except inside a snapshot; users see names.
using NodeId = uint32_t;
inline constexpr NodeId kNoNode = UINT32_MAX;

struct Edge {
  NodeId u;
  NodeId v;

  friend auto operator<=>(const Edge&, const Edge&) = default;
};

struct EdgeChange {
  NodeId u;
  NodeId v;
  int32_t sign;  // +1 for an addition, -1 for a removal.
};

}  // namespace linkcast
