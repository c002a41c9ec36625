// The first half of tuning: ranks a grid of blends and the cheap fixed indices on one sample.
//
// A list for each of 200 blends would be far too slow. Instead a few very different indices each
// name their best links, and every blend ranks only that pool, from parts computed once.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/status.h"
#include "eval/hold_out.h"
#include "score/index.h"
#include "score/query.h"
#include "score/scorer.h"

namespace linkcast {

class IndexSearch {
 public:
  // Credit() costs about as much as this many three-hop lists.
  static constexpr size_t kCostInLists = 4;

  explicit IndexSearch(size_t k);

  // How well each index ranks the held-out edges of `source`: recall@k, softened around rank k to
  // make it less noisy. Empty if the node cannot tell them apart. Any thread may call it, and it
  // fails only when cancelled.
  absl::StatusOr<std::vector<float>> Credit(Scorer& scorer, const HoldOut& split, ProbeNode source,
                                            const WorkLimit& limit) const;
  void Add(std::span<const float> credit);

  // The blend and the fixed index with the most credit, less one that is far behind the other.
  // None if nothing has earned any.
  std::vector<Index> Nominees() const;

 private:
  void CreditBlends(Scorer& scorer, const HoldOut& split, NodeId node, std::span<const NodeId> pool,
                    std::span<float> credit) const;
  float CreditAt(size_t rank) const;

  size_t k_;
  std::vector<Index> indices_;  // The fixed indices, then the grid.
  std::vector<double> totals_;
};

}  // namespace linkcast
