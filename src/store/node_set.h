// A set of nodes in a bit each, for checking a snapshot's lists one after another.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "graph/types.h"

namespace linkcast {

class NodeSet {
 public:
  explicit NodeSet(NodeId id_limit) : words_(id_limit / 64 + 1) {}

  bool Contains(NodeId node) const { return (words_[node / 64] >> (node % 64) & 1) != 0; }
  void Add(NodeId node) { AddIf(true, node); }
  void AddIf(bool wanted, NodeId node) { words_[node / 64] |= uint64_t{wanted} << (node % 64); }
  // Removes these nodes and some others. Given all the members, it is a quick way to empty the set.
  void ClearAround(std::span<const NodeId> nodes) {
    for (const NodeId node : nodes) words_[node / 64] = 0;
  }

 private:
  std::vector<uint64_t> words_;
};

}  // namespace linkcast
