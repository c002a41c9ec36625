// Sums that are never cleared, with the list of nodes that have reached a rising threshold.
//
// Each use starts from a base above all that earlier uses left, and any value below the base
// counts as zero. Excluded nodes start above every sum, so they never cross the threshold.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/page_array.h"
#include "graph/types.h"

namespace linkcast {

class RisingSums {
 public:
  // No sum may come to more than `greatest`, which is below 2^62.
  void Reset(NodeId id_limit, uint64_t greatest) {
    assert(greatest < kRestartAt);
    values_.Reserve(id_limit);
    listed_.Reserve(size_t{id_limit} + 1);
    if (end_ >= kRestartAt) {
      std::fill_n(values_.data(), values_.size(), 0);
      end_ = 0;
    }
    base_ = end_;
    threshold_ = base_ + 1;
    excluded_ = threshold_ + greatest;
    end_ = excluded_ + greatest;
    count_ = 0;
  }

  // Keeps a node off the list. Call it before any Add.
  void Exclude(NodeId node) {
    assert(count_ == 0);
    values_[node] = excluded_;
  }

  void Add(std::span<const NodeId> nodes, uint64_t value) {
    uint64_t* __restrict values = values_.data();
    NodeId* __restrict next = listed_.data() + count_;
    const uint64_t base = base_;
    const uint64_t threshold = threshold_;
    const auto crosses = [&](NodeId node) {
      return (values[node] = std::max(values[node], base) + value) - threshold < value;
    };
    if (base + value >= threshold) {  // Many will cross, at random.
      for (const NodeId node : nodes) {
        *next = node;
        next += crosses(node);
      }
    } else {
#pragma GCC unroll 4
      for (const NodeId node : nodes) {
        if (crosses(node)) [[unlikely]] {
          *next++ = node;
        }
      }
    }
    count_ = next - listed_.data();
  }

  // Drops the nodes whose sum is below `sum`.
  void RaiseThreshold(uint64_t sum) {
    threshold_ = std::max(threshold_, base_ + sum);
    NodeId* next = listed_.data();
    for (const NodeId node : listed()) {
      *next = node;
      next += values_[node] >= threshold_;
    }
    count_ = next - listed_.data();
  }

  std::span<const NodeId> listed() const { return {listed_.data(), count_}; }
  // For a listed node.
  int64_t operator[](NodeId node) const { return static_cast<int64_t>(values_[node] - base_); }
  size_t MemoryBytes() const { return values_.bytes() + listed_.bytes(); }

 private:
  static constexpr uint64_t kRestartAt = uint64_t{1} << 62;

  PageArray<uint64_t> values_;
  PageArray<NodeId> listed_;
  size_t count_ = 0;
  uint64_t base_ = 0;
  uint64_t threshold_ = 0;
  uint64_t excluded_ = 0;
  uint64_t end_ = 0;
};

}  // namespace linkcast
