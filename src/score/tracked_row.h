// What is kept of one node's row of cn, ra or aa, so that its best links follow the graph without a
// search. Not thread-safe.
//
// One event can change scores all over a row, so the row itself is not stored. Two things are:
//
// - The leaders: the best nodes at the last search, about twice as many as a list has. Their sums
//   stay exact, since every path to them that comes, goes or changes weight is accounted for.
// - A bound on everyone else (outsider_bound.h).
//
// A list is read off the leaders if its last link beats the bound, and then equals a search's bit
// for bit. Otherwise the row is built again. plain_row.cc and three_hop_row.cc say how changes are
// accounted for.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "graph/graph_version.h"
#include "score/index.h"
#include "score/outsider_bound.h"
#include "score/query.h"
#include "score/row_query.h"
#include "score/version_diff.h"

namespace linkcast {

// Costs here are estimates of time. The unit is an edge visit of a search, about a nanosecond.
using WorkCost = int64_t;

// Of the search that has just been run for `row`.
WorkCost SearchCost(const RowQuery& row);

class TrackedRow {
 public:
  static constexpr size_t kMostLeaders = 512;

  struct Shape {
    size_t links = 10;                         // The length of the lists that it is to give.
    uint32_t max_degree = Filter::kAnyDegree;  // Only queries with this limit may use the row.
    size_t least_leaders = 0;

    size_t leaders() const;
  };

  enum class Outcome : uint8_t {
    kDone,
    // After these two the row is of no more use.
    kTooCostly,
    kOutdated,  // The changes are of a kind that only a search deals with.
  };
  struct Attempt {
    Outcome outcome;
    WorkCost cost;
  };

  // Null if the meter is cancelled or its budget allows no exact search. The index must be
  // weighted, and the shape's leaders no more than kMostLeaders.
  static std::unique_ptr<TrackedRow> Build(const RowQuery& row, Shape shape);
  virtual ~TrackedRow() = default;

  // Moves to `graph`, unless that would cost far more than `allowance`. `diff` leads there from
  // version() and has this index's weights. For three hops it must list the adjacent ends.
  Attempt CatchUp(const GraphVersion& graph, const VersionDiff& diff, WorkCost allowance,
                  Workspace& workspace);

  // Nothing if an outsider may belong in the list. `graph` must be at version(), and the query must
  // have no candidates.
  std::optional<std::vector<Link>> TopK(const GraphVersion& graph, const TopKQuery& query);

  size_t links() const { return shape_.links; }
  uint64_t version() const { return version_; }
  // What a list would have cost without the row when it was built, and what the build cost.
  WorkCost search_cost() const { return search_cost_; }
  WorkCost build_cost() const { return build_cost_; }
  size_t MemoryBytes() const;

 protected:
  // One catch-up.
  struct Step {
    const GraphVersion& graph;
    const VersionDiff& diff;
    WorkCost allowance;
    Workspace& workspace;
    // The neighbours that the row's own node has gained and lost. A search is the other way to deal
    // with these, so they may cost about as much as one, beyond the allowance.
    std::vector<NodeId> gained;
    std::vector<NodeId> lost;
  };

  TrackedRow(const RowQuery& row, Shape shape);

  // Fills in `paths_`, `sums_` and the bound, and returns what that cost. `found` is the search's
  // answer: the leaders and then the best outsider, if there is one.
  virtual WorkCost Complete(const RowQuery& row, std::span<const Link> found) = 0;
  virtual Attempt Apply(const Step& step) = 0;

  // The most that an outsider's sum can be, and whether one of that sum might win a tie.
  virtual int64_t MostOfOutsiders() const { return outsiders_.Most(); }
  virtual bool OutsiderMayWinTieWith(std::string_view name) const {
    return outsiders_.MayWinTieWith(name);
  }
  virtual size_t OwnBytes() const = 0;

  // How far the last link of a list is above `ceiling`. For the build, when slots are in order.
  int64_t SlackAbove(int64_t ceiling) const;

  std::span<uint32_t> PathsVia(size_t neighbor) {
    return {paths_.data() + neighbor * leaders_.size(), leaders_.size()};
  }
  size_t NumberOfNeighbor(NodeId node) const;
  // These keep the leaders' sums in step with `weights_` and `paths_`. A new neighbour has no
  // paths.
  size_t InsertNeighbor(NodeId node, int64_t weight);
  void EraseNeighbor(size_t neighbor);
  void DropIfLeader(NodeId node);
  void Reweigh(size_t neighbor, int64_t weight);
  void AddPaths(size_t neighbor, size_t slot, int32_t count) {
    PathsVia(neighbor)[slot] += count;
    sums_[slot] += count * weights_[neighbor];
    ranked_is_stale_ = true;
  }

  const NodeId node_;
  const Index index_;
  const Shape shape_;

  std::vector<NodeId> neighbors_;  // Sorted.
  std::vector<int64_t> weights_;   // Of each of those.

  // By slot, with kNoNode in an empty one. A leader's sum may fall to zero, and its node may then
  // have no name.
  std::vector<NodeId> leaders_;
  std::vector<int64_t> sums_;
  // For each neighbour and slot, how many times the neighbour's weight is in the leader's sum as
  // that of a path's first step.
  std::vector<uint32_t> paths_;
  bool ranked_is_stale_ = true;

  OutsiderBound outsiders_;

 private:
  struct Ranked {
    double score;
    NodeId node;
    uint32_t slot;
  };

  bool HasNewOutsider(const VersionDiff& diff) const;
  void Rank(const GraphVersion& graph);

  const double scale_;
  uint64_t version_;
  WorkCost search_cost_ = 0;
  WorkCost build_cost_ = 0;
  std::vector<Ranked> ranked_;  // The leaders, best first.
};

// For Build().
std::unique_ptr<TrackedRow> NewPlainRow(const RowQuery& row, TrackedRow::Shape shape);
std::unique_ptr<TrackedRow> NewThreeHopRow(const RowQuery& row, TrackedRow::Shape shape);

}  // namespace linkcast
