#include "rank/recommend.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <functional>

#include "rank/eligibility.h"
#include "rank/follower_places.h"
#include "score/filter.h"

namespace linkcast {
namespace {

std::vector<NodeId> NewestFollowers(const GraphVersion& graph, NodeId user, const Filter& filter,
                                    size_t count) {
  std::vector<NodeId> followers;
  if (user == kNoNode || !graph.is_directed() || graph.FollowerCount(user) == 0) return followers;
  const Eligibility eligibility(graph, user);
  const FilterCheck check(graph, filter);
  const size_t searched = graph.FollowerCount(user) == 1 ? SIZE_MAX : kContactsSearched;
  graph.ForEachContact(user, searched, [&](NodeId other, Direction direction) {
    if (direction != Direction::kIn || followers.size() == count) return;
    if (check.Passes(other) && eligibility.Welcomes(other)) followers.push_back(other);
  });
  return followers;
}

void AddFollowers(const RecommendSources& sources, const GraphVersion& graph, NodeId user,
                  const TopKQuery& query, std::vector<Link>& links) {
  if (!sources.ranker_weighs_followers) {
    LeadWith(NewestFollowers(graph, user, query.filter, PlacesForFollowers(query.k)), query.k,
             links);
  } else if (user != kNoNode && graph.FollowerCount(user) == 1) {
    for (const NodeId only : NewestFollowers(graph, user, query.filter, 1)) {
      EndWith(only, query.k, links);
    }
  }
}

// Fills the list up with the most popular of the nodes that `passes`, at a score of zero.
absl::Status FillUp(const PopularRanker& popular, const std::function<bool(NodeId)>& passes,
                    Scorer& scorer, const GraphVersion& graph, TopKQuery query,
                    std::vector<Link>& links) {
  if (links.size() == query.k) return absl::OkStatus();
  absl::flat_hash_set<NodeId> listed;
  for (const Link& link : links) listed.insert(link.node);
  const auto judge = [&](NodeId node) {
    return !listed.contains(node) && passes(node) ? Verdict::kKeep : Verdict::kDrop;
  };
  query.k -= links.size();
  ASSIGN_OR_RETURN(const std::vector<Link> more,
                   BestLinksThat(judge, popular, scorer, graph, kNoNode, query));
  for (const Link& link : more) links.push_back({link.node, 0});
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<Recommendation>> Recommend(const RecommendSources& sources,
                                                      Scorer& scorer, const GraphVersion& graph,
                                                      NodeId user, const TopKQuery& query) {
  if (query.k == 0) return std::vector<Recommendation>();
  const Eligibility eligibility(graph, user);
  const auto welcome = [&](NodeId node) { return eligibility.Welcomes(node); };
  const auto allowed = [&](NodeId node) { return eligibility.Allows(node); };
  const auto judge = [&](NodeId node) { return welcome(node) ? Verdict::kKeep : Verdict::kDrop; };

  ASSIGN_OR_RETURN(std::vector<Link> links,
                   BestLinksThat(judge, sources.ranker, scorer, graph, user, query));
  AddFollowers(sources, graph, user, query, links);
  const size_t ranked = links.size();
  RETURN_IF_ERROR(FillUp(sources.popular, welcome, scorer, graph, query, links));
  RETURN_IF_ERROR(FillUp(sources.popular, allowed, scorer, graph, query, links));
  return WithReasons(scorer, graph, links,
                     {.user = user,
                      .activity = sources.activity,
                      .from_index_count = sources.ranker.index() != nullptr ? ranked : 0});
}

}  // namespace linkcast
