// Queries, for a graph in a store: the same requests, checks and answers, with no graph held.
// Thread-safe. Every call waits for the store, and fails as NodeSource does.
//
// It serves cn, ra and aa in their three forms, and "auto" stands for ra. An answer has the version
// 0. If it says `exact`, and the graph did not change meanwhile, it equals that of Queries.
#pragma once

#include <cstddef>
#include <string_view>

#include "base/cancel.h"
#include "base/status.h"
#include "query/queries.h"
#include "shard/fetched_graph.h"
#include "shard/node_source.h"

namespace linkcast {

class ShardQueries {
 public:
  // `source` must outlive it. The options about rows do not apply.
  ShardQueries(NodeSource& source, Queries::Options options);

  // Refuses, with the reason, the name of an index that cannot be served from a store.
  static absl::Status CheckIndex(std::string_view name);

  absl::StatusOr<NamedList> TopK(const ListRequest& request, const Cancelled& cancelled = {});
  absl::StatusOr<NamedLists> BatchTopK(const ListRequests& requests,
                                       const Cancelled& cancelled = {});
  absl::StatusOr<NamedScores> Score(const ScoreRequest& request, const Cancelled& cancelled = {});
  // The newest neighbours.
  absl::StatusOr<Neighborhood> NeighborhoodOf(std::string_view node, size_t most,
                                              const Cancelled& cancelled = {});
  // A list with reasons that can be shown to its user: it names no node that is hidden, or blocked
  // either way. `index` is a name.
  absl::StatusOr<NamedList> ShownTopK(std::string_view node, std::string_view index, size_t k,
                                      const Cancelled& cancelled = {});

  // The request need not be valid. No cost is kTiny.
  Cost CostOf(const ListRequest& request) const;
  Cost CostOf(const ListRequests& requests) const;
  Cost CostOf(const ScoreRequest& request) const;

  NodeSource& source() const { return source_; }
  ReadLimits LimitsFor(bool exact) const;
  // For its options, its names of indices and its threads. It has no graph to answer from.
  Queries& plain() { return plain_; }
  const Queries& plain() const { return plain_; }

 private:
  absl::StatusOr<NamedList> Answer(const ListRequest& request, const Index& index,
                                   const Cancelled& cancelled);
  Cost CostOfOne(std::string_view index, bool exact) const;

  NodeSource& source_;
  Queries plain_;
};

// What "auto" stands for in a store: the best of the indices that take two round trips.
inline const Index kStoreAutoIndex = {.base = Base::kRa, .form = Form::kPlain};

}  // namespace linkcast
