// The scratch space of the kernels. Each part is sized on first use. A "row" is always the scores
// of one node with every other.
//
// Every index is computed in one shape:
//
//   score(y) = (direct(y) + sum over neighbours b of y of terms(b)) * factor(k(y)) / scale
//
// terms.h fills `terms` and `direct` for a node. The sum is then pushed from each term to its
// neighbours (push.h), or pulled for a few y.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "base/page_array.h"
#include "graph/graph_version.h"
#include "score/catch_up_space.h"
#include "score/query.h"
#include "score/rising_sums.h"
#include "spectral/row_solver.h"

namespace linkcast {

// A dense array of sums that remembers which entries it has touched.
class Accumulator {
 public:
  // Zeroes it, in time proportional to its last use.
  void Reset(NodeId id_limit) {
    for (const NodeId node : touched()) values_[node] = 0;
    count_ = 0;
    values_.Reserve(id_limit);
    touched_.Reserve(size_t{id_limit} + 1);
  }

  // `value` must be above zero.
  void Add(NodeId node, int64_t value) { Add({&node, 1}, value); }
  void Add(std::span<const NodeId> nodes, int64_t value) {
    assert(value > 0 || nodes.empty());
    int64_t* __restrict values = values_.data();
    NodeId* __restrict next = touched_.data() + count_;
#pragma GCC unroll 4
    for (const NodeId node : nodes) {
      const int64_t old = values[node];
      *next = node;
      next += old == 0;  // A branch here would be mispredicted half the time.
      values[node] = old + value;
    }
    count_ = next - touched_.data();
  }

  // Only touched entries may be changed, and no Add may follow zeroing one.
  int64_t& operator[](NodeId node) { return values_[node]; }
  int64_t operator[](NodeId node) const { return values_[node]; }
  const int64_t* data() const { return values_.data(); }
  size_t capacity() const { return values_.size(); }
  std::span<const NodeId> touched() const { return {touched_.data(), count_}; }
  size_t MemoryBytes() const { return values_.bytes() + touched_.bytes(); }

 private:
  PageArray<int64_t> values_;
  PageArray<NodeId> touched_;
  size_t count_ = 0;
};

// A set of nodes that empties in constant time.
class Marks {
 public:
  void Reset(NodeId id_limit) {
    stamps_.Reserve(id_limit);
    if (++stamp_ != 0) return;
    std::fill_n(stamps_.data(), stamps_.size(), 0);
    stamp_ = 1;
  }
  void Insert(NodeId node) { stamps_[node] = stamp_; }
  bool Contains(NodeId node) const { return stamps_[node] == stamp_; }
  size_t MemoryBytes() const { return stamps_.bytes(); }

 private:
  PageArray<uint16_t> stamps_;
  uint16_t stamp_ = 0;
};

// A node whose `weight` goes to each of its neighbours. Sampling may truncate `list`.
struct Source {
  NeighborList list;
  int64_t weight;
  NodeId node;
};

// Counts one query's edge visits and polls for its cancellation.
class Meter {
 public:
  explicit Meter(const WorkLimit& limit) : limit_(limit) {}

  // False once the query is cancelled: the caller stops and its result is thrown away.
  bool Charge(uint64_t visits) {
    spent_ += visits;
    return spent_ < next_poll_ || Poll();
  }
  bool Poll() {
    cancelled_ = cancelled_ || (limit_.cancelled && limit_.cancelled());
    next_poll_ = cancelled_ ? 0 : spent_ + kPollInterval;
    return !cancelled_;
  }
  bool cancelled() const { return cancelled_; }

  const WorkLimit& limit() const { return limit_; }
  uint64_t budget() const { return limit_.budget; }
  uint64_t spent() const { return spent_; }
  uint64_t left() const { return limit_.budget - std::min(spent_, limit_.budget); }

  void NoteSampled() { exact_ = false; }
  bool exact() const { return exact_; }

 private:
  static constexpr uint64_t kPollInterval = 1 << 16;

  const WorkLimit& limit_;
  uint64_t spent_ = 0;
  uint64_t next_poll_ = kPollInterval;
  bool cancelled_ = false;
  bool exact_ = true;
};

struct Workspace {
  Accumulator terms;
  Accumulator direct;
  Accumulator sums;  // A finished row. Free for any use until then.

  // These four are all zero between uses.
  PageArray<uint32_t> counts;
  PageArray<uint32_t> coarse_sums;
  PageArray<uint64_t> masks;
  PageArray<uint64_t> has_term;  // A bit for each node.

  RisingSums rising_sums;
  Marks marks;
  std::vector<Source> neighbors;  // The first hop.
  std::vector<Source> sources;    // The terms, ready to push.
  std::vector<NodeId> nodes;
  std::vector<uint8_t> buckets;
  std::vector<std::pair<int64_t, NodeId>> bounded;  // Nodes, each after a bound on its sum.
  std::vector<float> importance;
  CatchUpSpace catch_up;

  // For spectral_rows.h.
  RowSolver solver;
  std::vector<double> real_scores;

  size_t MemoryBytes() const {
    const auto bytes = [](const auto& items) { return items.capacity() * sizeof(items[0]); };
    return terms.MemoryBytes() + direct.MemoryBytes() + sums.MemoryBytes() + counts.bytes() +
           coarse_sums.bytes() + masks.bytes() + has_term.bytes() + rising_sums.MemoryBytes() +
           marks.MemoryBytes() + bytes(neighbors) + bytes(sources) + bytes(nodes) + bytes(buckets) +
           bytes(bounded) + bytes(importance) + catch_up.MemoryBytes() + solver.MemoryBytes() +
           bytes(real_scores);
  }
};

}  // namespace linkcast
