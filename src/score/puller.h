// Pulls the sums of some nodes, once a row's terms are built.
//
// On a large graph the terms are too many bytes for a core's cache, and few of a list's nodes have
// one. A bit for each node, which does stay in the cache, then picks those out. At 200 million
// edges that makes pulling a hub three times as fast.
#pragma once

#include <cstdint>

#include "score/row_query.h"

namespace linkcast {

class Puller {
 public:
  // Measured: bits lose a little at 200,000 nodes, and gain a little at a million.
  static constexpr NodeId kMostNodesWithoutBits = 500'000;

  // The terms must stay as they are while it lasts. A workspace has room for one Puller at a time.
  explicit Puller(const RowQuery& row) : row_(row) {}
  Puller(const Puller&) = delete;
  Puller& operator=(const Puller&) = delete;
  ~Puller();

  // Equal to row.PullSum(y). It charges the meter, and is wrong if the query has been cancelled.
  int64_t Sum(NodeId y);
  // Asks for the list of a node that comes soon.
  void Expect(NodeId y) const;

 private:
  void SetBits();
  int64_t SumThroughBits(const NeighborList& list);

  const RowQuery& row_;
  uint64_t visits_ = 0;
  bool has_bits_ = false;
};

}  // namespace linkcast
