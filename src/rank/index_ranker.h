// A similarity index as a Ranker. It is cheap enough to make one for each query.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "rank/ranker.h"
#include "score/row_cache.h"

namespace linkcast {

class IndexRanker : public Ranker {
 public:
  // With `rows`, lists come through that cache, so every graph must be a version of the cache's
  // one Graph.
  explicit IndexRanker(const Index& index, RowCache* rows = nullptr, RowUse use = {})
      : index_(index), rows_(rows), use_(use) {}

  std::string Name() const override { return index_.Name(); }
  absl::StatusOr<Ranking> TopK(Scorer& scorer, const GraphVersion& graph, NodeId node,
                               const TopKQuery& query) const override;
  absl::StatusOr<std::vector<double>> ScorePairs(Scorer& scorer, const GraphVersion& graph,
                                                 std::span<const Edge> pairs,
                                                 const Cancelled& cancelled) const override;
  const Index* index() const override { return &index_; }

 private:
  Index index_;
  RowCache* rows_;
  RowUse use_;
};

}  // namespace linkcast
