// A sum for each node, by its key: the Accumulator of a graph that has no numbers for its nodes.
// Nearly all of a list's time goes here, so an id of up to eight bytes is compared as one word.
// That is several times as fast as a flat_hash_map of string_views.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "base/bytes.h"
#include "shard/fetched_list.h"

namespace linkcast {

class KeySums {
 public:
  struct Sum {
    uint64_t word;  // With the size of a short key it is that key. Of a long one it is a hash.
    NodeKey node;
    int64_t value;
  };

  KeySums() { Grow(); }

  void Add(NodeKey node, int64_t value) {
    const uint64_t word = WordOf(node);
    size_t slot = SlotOf(word);
    for (; slots_[slot] != 0; slot = (slot + 1) & (slots_.size() - 1)) {
      Sum& sum = sums_[slots_[slot] - 1];
      if (sum.word != word || sum.node.size() != node.size()) continue;
      if (node.size() > sizeof(word) && sum.node != node) continue;
      sum.value += value;
      return;
    }
    sums_.push_back({word, node, value});
    slots_[slot] = sums_.size();
    if (sums_.size() * kSlotsPerSum > slots_.size()) Grow();
  }
  // Its sum stays below zero, whatever is added. Once for a node at most.
  void Bar(NodeKey node) { Add(node, std::numeric_limits<int64_t>::min()); }

  // In the order in which the nodes came.
  std::span<const Sum> all() const { return sums_; }

 private:
  static constexpr size_t kSlotsPerSum = 4;

  static uint64_t WordOf(NodeKey node) {
    const size_t size = node.size();
    if (size > sizeof(uint64_t)) return HashOfLong(node);
    if (size >= sizeof(uint32_t)) {
      return uint64_t{Load<uint32_t>(&node.front())} << 32 |
             Load<uint32_t>(&node[size - sizeof(uint32_t)]);
    }
    const auto byte = [&](size_t at) { return uint64_t{static_cast<uint8_t>(node[at])}; };
    return size == 0 ? 0 : byte(0) << 16 | byte(size / 2) << 8 | byte(size - 1);
  }
  static uint64_t HashOfLong(NodeKey node);
  size_t SlotOf(uint64_t word) const {
    const __uint128_t product = __uint128_t{word ^ seed_} * 0x9e3779b97f4a7c15;
    return (static_cast<uint64_t>(product >> 64) ^ static_cast<uint64_t>(product) >> 32) &
           (slots_.size() - 1);
  }
  void Grow();

  // Differs between processes, so that nobody can choose ids that collide.
  uint64_t seed_ = HashOfLong("seed");
  std::vector<Sum> sums_;
  std::vector<uint32_t> slots_;  // A place in `sums_` plus one, or 0. Its size is a power of two.
};

}  // namespace linkcast
