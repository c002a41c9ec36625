// Makes the list that is published for a user: recommendations, or the links of an index. It has
// scratch space of its own and keeps no rows, so it takes nothing from queries but CPU. Make() may
// run on several threads at once.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "base/cancel.h"
#include "base/status.h"
#include "publish/list_book.h"
#include "query/queries.h"
#include "query/recommender.h"

namespace linkcast {

class ListMaker {
 public:
  // `index` is empty for recommendations. `served` gives the work budget and what "auto" stands
  // for. It and `learner`, which may be null, must outlive the maker.
  ListMaker(std::string index, uint32_t k, const Queries& served, const Learner* learner);

  ListUsers users() const {
    return index_.empty() ? ListUsers::kNodesWithFollows : ListUsers::kNodesWithEdges;
  }

  // Takes up the present tuning. The result differs from the last if the same graph might now give
  // other lists.
  std::string Refresh();

  absl::StatusOr<MadeList> Make(const GraphVersion& graph, NodeId user, const Cancelled& cancelled);

  size_t scratch_bytes() const { return queries_.scratch_bytes(); }
  // Frees scratch space beyond `bytes`, and returns how many threads fit in that. At least one
  // does.
  size_t LimitScratch(size_t bytes, const GraphVersion& graph);

 private:
  absl::StatusOr<MadeList> MakeByIndex(const GraphVersion& graph, NodeId user,
                                       const Cancelled& cancelled);

  const std::string index_;
  const uint32_t k_;
  const Queries& served_;
  const Learner* const learner_;
  Queries queries_;
  const Recommender recommender_;
};

}  // namespace linkcast
