// Tells that a pair of nodes, in either order, is surely not in a set. It is a Bloom filter with
// three bits in one word, so a test reads one cache line. Pairs cannot be taken out: its owner
// fills a new one when it is full.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "base/prefetch.h"
#include "base/random.h"
#include "graph/types.h"

namespace linkcast {

class PairFilter {
 public:
  explicit PairFilter(size_t room = 0) : words_(std::bit_ceil(room / kPairsPerWord + 1)) {}

  // Past this, more than one absent pair in twenty would pass for present.
  bool is_full() const { return inserted_ >= kPairsPerWord * words_.size(); }
  size_t MemoryBytes() const { return words_.size() * sizeof(words_[0]); }

  void Insert(NodeId u, NodeId v) {
    const uint64_t hash = HashOf(u, v);
    words_[PlaceOf(hash)] |= BitsOf(hash);
    ++inserted_;
  }
  bool MayContain(NodeId u, NodeId v) const {
    const uint64_t hash = HashOf(u, v);
    return (words_[PlaceOf(hash)] & BitsOf(hash)) == BitsOf(hash);
  }
  void PrefetchPair(NodeId u, NodeId v) const { Prefetch(&words_[PlaceOf(HashOf(u, v))]); }

 private:
  static constexpr size_t kPairsPerWord = 8;

  static uint64_t HashOf(NodeId u, NodeId v) {
    return Mix(uint64_t{std::min(u, v)} << 32 | std::max(u, v));
  }
  static uint64_t BitsOf(uint64_t hash) {
    const auto bit = [&](int shift) { return uint64_t{1} << (hash >> shift & 63); };
    return bit(46) | bit(52) | bit(58);
  }
  size_t PlaceOf(uint64_t hash) const { return hash & (words_.size() - 1); }

  std::vector<uint64_t> words_;
  size_t inserted_ = 0;
};

}  // namespace linkcast
