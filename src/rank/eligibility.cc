#include "rank/eligibility.h"

#include <cstdint>

namespace linkcast {
namespace {

// A mass follower follows many, and has under one follower for every 50 of them. A new user's first
// follows look the same, so those who were followed get to see them for longer than strangers do.
constexpr uint64_t kFollowsPerFollower = 50;
constexpr uint32_t kManyForStrangers = 20;
constexpr uint32_t kManyForTheFollowed = 100;

constexpr size_t kSpareLinks = 6;
constexpr size_t kGrowth = 6;

}  // namespace

bool IsMassFollower(FollowCounts counts, bool follows_user) {
  return counts.following >= (follows_user ? kManyForTheFollowed : kManyForStrangers) &&
         counts.followers * kFollowsPerFollower < counts.following;
}

bool Eligibility::Allows(NodeId node) const {
  if (node == user_ || !graph_.IsKnown(node) || graph_.IsHidden(node)) return false;
  return user_ == kNoNode || (!graph_.Follows(user_, node) && !graph_.IsExcluded(user_, node));
}

bool Eligibility::Welcomes(NodeId node) const {
  if (!Allows(node)) return false;
  const FollowCounts counts = {graph_.FollowerCount(node), graph_.FollowingCount(node)};
  // Whether it follows the user takes a search, and seldom matters.
  return !IsMassFollower(counts, false) || !IsMassFollower(counts, FollowsUser(node));
}

absl::StatusOr<std::vector<Link>> BestLinksThat(const std::function<Verdict(NodeId)>& judge,
                                                const Ranker& ranker, Scorer& scorer,
                                                const GraphVersion& graph, NodeId user,
                                                TopKQuery query) {
  std::vector<Link> links;
  const bool has_edge = user < graph.id_limit() && graph.Degree(user) > 0;
  if (query.k == 0 || (!has_edge && !ranker.ranks_without_edges())) return links;
  const size_t wanted = query.k;
  for (query.k += kSpareLinks;; query.k *= kGrowth) {
    ASSIGN_OR_RETURN(const Ranking ranking, ranker.TopK(scorer, graph, user, query));
    links.clear();
    size_t counted = 0;
    for (const Link& link : ranking.links) {
      const Verdict verdict = judge(link.node);
      if (verdict != Verdict::kDrop) links.push_back(link);
      if (verdict == Verdict::kKeep && ++counted == wanted) return links;
    }
    if (ranking.links.size() < query.k) return links;
  }
}

}  // namespace linkcast
