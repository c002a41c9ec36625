// Sums that are never cleared, with the list of nodes that have reached a rising bar.
//
// Each use starts from a base above all that earlier uses left, and any value below the base
// counts as zero.
#pragma once

#include <algorithm>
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
    values_.Reserve(id_limit);
    listed_.Reserve(size_t{id_limit} + 1);
    if (end_ >= uint64_t{1} << 62) {
      std::fill_n(values_.data(), values_.size(), 0);
      end_ = 0;
    }
    base_ = end_;
    bar_ = base_ + 1;
    shut_ = bar_ + greatest;
    end_ = shut_ + greatest;
    count_ = 0;
  }

  // Keeps a node off the list. Call it before any Add.
  void Shut(NodeId node) { values_[node] = shut_; }

  void Add(std::span<const NodeId> nodes, uint64_t value) {
    uint64_t* __restrict values = values_.data();
    NodeId* __restrict next = listed_.data() + count_;
    const uint64_t base = base_;
    const uint64_t bar = bar_;
    const auto crosses = [&](NodeId node) {
      return (values[node] = std::max(values[node], base) + value) - bar < value;
    };
    if (base + value >= bar) {  // Many will cross, at random.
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
  void RaiseBar(uint64_t sum) {
    bar_ = std::max(bar_, base_ + sum);
    NodeId* next = listed_.data();
    for (const NodeId node : listed()) {
      *next = node;
      next += values_[node] >= bar_;
    }
    count_ = next - listed_.data();
  }

  std::span<const NodeId> listed() const { return {listed_.data(), count_}; }
  // For a listed node.
  int64_t operator[](NodeId node) const { return static_cast<int64_t>(values_[node] - base_); }
  size_t MemoryBytes() const { return values_.bytes() + listed_.bytes(); }

 private:
  PageArray<uint64_t> values_;
  PageArray<NodeId> listed_;
  size_t count_ = 0;
  uint64_t base_ = 0;
  uint64_t bar_ = 0;
  uint64_t shut_ = 0;
  uint64_t end_ = 0;
};

}  // namespace linkcast
