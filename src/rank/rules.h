// Rankers with no model, which give every user the same list: whoever is active, trending or
// popular. On many streams they beat every index, so they are the baselines that matter.
//
// Their lists may hold the user and the user's contacts, which Eligibility then takes out.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/mutex.h"
#include "rank/activity.h"
#include "rank/ranker.h"

namespace linkcast {

class RuleRanker : public Ranker {
 public:
  bool ranks_without_edges() const final { return true; }
  absl::StatusOr<Ranking> TopK(Scorer& scorer, const GraphVersion& graph, NodeId node,
                               const TopKQuery& query) const final;
  absl::StatusOr<std::vector<double>> ScorePairs(Scorer& scorer, const GraphVersion& graph,
                                                 std::span<const Edge> pairs,
                                                 const Cancelled& cancelled) const final;

 private:
  // Fills in the scores.
  virtual void Score(const GraphVersion& graph, std::span<Link> links) const = 0;
  // The `count` best nodes, or all that it has. Some may be unknown to `graph`.
  virtual std::vector<NodeId> Leaders(const GraphVersion& graph, size_t count) const = 0;
};

// The nodes that sent or received an event last. `activity` must outlive it.
class ActiveRanker final : public RuleRanker {
 public:
  static constexpr std::string_view kName = "active";
  explicit ActiveRanker(const Activity& activity) : activity_(activity) {}
  std::string Name() const override { return std::string(kName); }

 private:
  void Score(const GraphVersion& graph, std::span<Link> links) const override;
  std::vector<NodeId> Leaders(const GraphVersion& graph, size_t count) const override;

  const Activity& activity_;
};

// The nodes that have lately gained the most followers. `activity` must outlive it.
class TrendingRanker final : public RuleRanker {
 public:
  static constexpr std::string_view kName = "trending";
  explicit TrendingRanker(const Activity& activity) : activity_(activity) {}
  std::string Name() const override { return std::string(kName); }

 private:
  void Score(const GraphVersion& graph, std::span<Link> links) const override;
  std::vector<NodeId> Leaders(const GraphVersion& graph, size_t count) const override;

  const Activity& activity_;
};

// The nodes with the most followers, down to those with none, whose score is zero.
//
// Finding them takes a pass over all nodes, so it keeps the leaders until the graph has had a
// change for every 256 nodes. A node that has risen since then can be missing.
class PopularRanker final : public RuleRanker {
 public:
  static constexpr std::string_view kName = "popular";
  std::string Name() const override { return std::string(kName); }

 private:
  struct Found {
    uint64_t revision;
    uint64_t id_generation;
    bool is_everyone;
    std::vector<NodeId> nodes;
  };

  void Score(const GraphVersion& graph, std::span<Link> links) const override;
  std::vector<NodeId> Leaders(const GraphVersion& graph, size_t count) const override;

  mutable Mutex mutex_;
  mutable std::optional<Found> found_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace linkcast
