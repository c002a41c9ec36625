// The nodes with the highest keys, highest first. A node that has dropped off is forgotten, so the
// board is exact as long as keys only rise.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "graph/neighbor_list.h"
#include "graph/types.h"

namespace linkcast {

class Leaderboard {
 public:
  static constexpr size_t kSize = 192;

  // Of equal keys, the one that was set last comes first.
  void Set(NodeId node, double key) {
    if (nodes_.size() == kSize && key < keys_.back()) return;
    Remove(node);
    const auto place = std::ranges::lower_bound(keys_, key, std::greater()) - keys_.begin();
    keys_.insert(keys_.begin() + place, key);
    nodes_.insert(nodes_.begin() + place, node);
    keys_.resize(std::min(keys_.size(), kSize));
    nodes_.resize(keys_.size());
  }

  void Remove(NodeId node) {
    const size_t place = PlaceOf(node);
    if (place == nodes_.size()) return;
    keys_.erase(keys_.begin() + static_cast<ptrdiff_t>(place));
    nodes_.erase(nodes_.begin() + static_cast<ptrdiff_t>(place));
  }

  // From 0, or the number of nodes if it is not on the board.
  size_t PlaceOf(NodeId node) const { return nodes_.empty() ? 0 : FindInRun(nodes_, node); }
  std::span<const NodeId> nodes() const { return nodes_; }
  std::span<const double> keys() const { return keys_; }

 private:
  std::vector<NodeId> nodes_;
  std::vector<double> keys_;
};

}  // namespace linkcast
