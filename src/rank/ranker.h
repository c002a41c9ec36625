// Anything that ranks the nodes that a node might link to. Serving and evaluation both get their
// lists through this interface, so the list that is judged is the list that would be served.
//
// Any number of threads may use one Ranker at once, each with its own Scorer as scratch space.
// The calls fail only when cancelled.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "graph/graph_version.h"
#include "score/index.h"
#include "score/query.h"
#include "score/scorer.h"

namespace linkcast {

class Ranker {
 public:
  virtual ~Ranker() = default;

  // As users write it and reports show it.
  virtual std::string Name() const = 0;

  // The best links of `node` that pass the query's filter, found within its work limit.
  virtual absl::StatusOr<Ranking> TopK(Scorer& scorer, const GraphVersion& graph, NodeId node,
                                       const TopKQuery& query) const = 0;

  // For each pair, the score of `v` as a link of `u`.
  virtual absl::StatusOr<std::vector<double>> ScorePairs(Scorer& scorer, const GraphVersion& graph,
                                                         std::span<const Edge> pairs,
                                                         const Cancelled& cancelled) const = 0;

  // The index whose scores these are, or null if there is none.
  virtual const Index* index() const { return nullptr; }
  // Whether TopK() has links for a node without an edge, and takes kNoNode for an unknown one.
  virtual bool ranks_without_edges() const { return false; }
};

// Element i is rankers[i]->ScorePairs(), but the forms of one base index share their work.
absl::StatusOr<std::vector<std::vector<double>>> ScorePairsTogether(
    std::span<const Ranker* const> rankers, Scorer& scorer, const GraphVersion& graph,
    std::span<const Edge> pairs, const Cancelled& cancelled);

}  // namespace linkcast
