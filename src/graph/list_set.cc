#include "graph/list_set.h"

#include <algorithm>
#include <cassert>

namespace linkcast {

void ListSet::PrefetchRun(NodeId node, NodeId other, bool search) const {
  const NeighborList& run = table_[node].RunOf(other);
  if (run.data == nullptr) return;
  const auto* ids = static_cast<const NodeId*>(run.data);
  Prefetch(ids + run.size);
  if (editor_.directed()) Prefetch(run.direction_words() + run.size / kDirectionsPerWord);
  if (!search) return;
  // The processor follows a longer scan by itself.
  constexpr uint32_t kLinesToAskFor = 4;
  constexpr uint32_t kIdsPerLine = 64 / sizeof(NodeId);
  for (uint32_t line = 0; line < kLinesToAskFor; ++line) {
    Prefetch(ids + std::min(line * kIdsPerLine, run.size));
  }
}

bool ListSet::Remove(NodeId node, NodeId other) {
  if (table_[node].size == 0) return false;
  NeighborList& list = table_.Edit(node);
  if (!editor_.Remove(list, other)) return false;
  if (list.size == 0) to_review_.push_back(node);
  return true;
}

void ListSet::Clear(NodeId node) {
  if (table_[node].size == 0) return;
  editor_.Clear(table_.Edit(node));
  to_review_.push_back(node);
}

void ListSet::Assign(NodeId node, std::span<const NodeId> ids,
                     std::span<const Direction> directions) {
  editor_.Assign(table_.Edit(node), ids, directions);
  to_review_.push_back(node);
}

Direction ListSet::Link(NodeId u, NodeId v) {
  assert(editor_.directed() && u != v);
  const Direction before = DirectionBetween(table_, u, v);
  if (before == Direction::kNone) {
    Add(u, v, Direction::kOut);
    Add(v, u, Direction::kIn);
  } else if (before == Direction::kIn) {
    SetDirections(u, v, Direction::kBoth);
  }
  return before;
}

Direction ListSet::Unlink(NodeId u, NodeId v) {
  assert(editor_.directed());
  const Direction before = DirectionBetween(table_, u, v);
  if (before == Direction::kOut) {
    Remove(u, v);
    Remove(v, u);
  } else if (before == Direction::kBoth) {
    SetDirections(u, v, Direction::kIn);
  }
  return before;
}

void ListSet::SetDirections(NodeId u, NodeId v, Direction direction) {
  editor_.SetDirection(table_.Edit(u), v, direction);
  editor_.SetDirection(table_.Edit(v), u, Reversed(direction));
}

}  // namespace linkcast
