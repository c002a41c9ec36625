// Why the graph keeps a node, in one byte. A node that has no reason left is unused, and in time
// its id is released.
#pragma once

namespace linkcast {

struct NodeMark {
  bool has_contact : 1 = false;
  // These two hold for the node at either end.
  bool in_block_or_dismissal : 1 = false;
  bool in_unfollow : 1 = false;
  bool hidden : 1 = false;
  // It was idle already when idle nodes were last aged, so the next ageing forgets it.
  bool long_idle : 1 = false;

  bool in_exclusion() const { return in_block_or_dismissal || in_unfollow || hidden; }
  bool is_active() const { return has_contact || in_block_or_dismissal || hidden; }
  // Only unfollows keep it.
  bool is_idle() const { return in_unfollow && !is_active(); }
  bool is_used() const { return has_contact || in_exclusion(); }

  friend bool operator==(const NodeMark&, const NodeMark&) = default;
};

}  // namespace linkcast
