#include "shard/shard_recommender.h"

#include <algorithm>
#include <utility>

#include "query/recommender.h"
#include "rank/follower_places.h"
#include "rank/why.h"
#include "shard/fetched_candidates.h"
#include "shard/fetched_reasons.h"
#include "shard/popular_fill.h"
#include "shard/shard_learner.h"
#include "shard/viewer.h"

namespace linkcast {
namespace {

std::string NameOfRanker(const Model* model) {
  return model != nullptr ? std::string(LearnedRanker::kName) : kStoreAutoIndex.Name();
}

// The newest `count` whom the viewer welcomes.
absl::StatusOr<std::vector<KeyLink>> FetchNewestFollowers(Viewer& viewer, const KeyFilter& filter,
                                                          size_t count) {
  FetchedList& contacts = viewer.graph()[viewer.user()].contacts;
  std::vector<KeyLink> followers;
  const auto offer = [&](NodeKey other, Direction direction) {
    if (direction == Direction::kIn && filter.Admits(other)) followers.push_back({other});
  };
  if (contacts.header.in == 1) {
    RETURN_IF_ERROR(viewer.graph().ReadWhole({&contacts}).status());
    ForEachEntry(contacts.text, offer);
  } else {
    for (const auto& [other, direction] : contacts.Newest(kContactsSearched))
      offer(other, direction);
  }
  return viewer.FirstThat([&](NodeKey node) { return viewer.Welcomes(node); }, count, followers);
}

// The rules are in follower_places.h, and take numbers.
absl::Status PlaceFollowers(Viewer& viewer, const KeyFilter& filter, size_t k, bool are_weighed,
                            std::vector<KeyLink>& links) {
  if (are_weighed && viewer.graph()[viewer.user()].contacts.header.in != 1) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::vector<KeyLink> newest,
                   FetchNewestFollowers(viewer, filter, PlacesForFollowers(k)));
  if (newest.empty()) return absl::OkStatus();
  NodeKeys keys;
  NodeKeyMap<NodeId> numbers;
  const auto number_of = [&](NodeKey node) {
    const auto [entry, is_new] = numbers.try_emplace(node, keys.size());
    if (is_new) keys.push_back(node);
    return entry->second;
  };
  std::vector<NodeId> followers;
  followers.reserve(newest.size());
  for (const KeyLink& follower : newest) followers.push_back(number_of(follower.node));
  std::vector<Link> numbered;
  numbered.reserve(links.size());
  for (const KeyLink& link : links) numbered.push_back({number_of(link.node), link.score});
  if (are_weighed) {
    EndWith(followers.front(), k, numbered);
  } else {
    LeadWith(followers, k, numbered);
  }
  links.clear();
  for (const Link& link : numbered) links.push_back({keys[link.node], link.score});
  return absl::OkStatus();
}

// Tells which nodes are three steps from the user, by the lists that have been read anyway.
class ThreeSteps {
 public:
  ThreeSteps(FetchedGraph& graph, NodeKey user) : graph_(graph), user_(user) {}

  bool Reach(NodeKey node) {
    if (second_hop_.empty()) {
      for (const NodeKey a : graph_.Neighbors(user_)) {
        graph_.ForEachNeighbor(a, [&](NodeKey b) { second_hop_.insert(b); });
      }
    }
    return std::ranges::any_of(graph_.Neighbors(node),
                               [&](NodeKey b) { return second_hop_.contains(b); });
  }

 private:
  FetchedGraph& graph_;
  NodeKey user_;
  NodeKeySet second_hop_;
};

std::optional<Why> WhyByRecent(const RecentActivity* recent, NodeKey node) {
  if (recent == nullptr) return std::nullopt;
  const auto lock = recent->Read();
  const NodeId number = recent->Find(node);
  return number == kNoNode ? std::nullopt : WhyByActivity(&recent->activity(), number);
}

// `recent` is null if the list was made without it.
absl::StatusOr<std::vector<NamedRecommendation>> NameWithReasons(const Viewer& viewer,
                                                                 const RecentActivity* recent,
                                                                 std::span<const KeyLink> links) {
  ASSIGN_OR_RETURN(const std::vector<KeyReason> reasons,
                   FetchMutual(viewer.graph(), viewer.user(), NodesOf(links)));
  ThreeSteps three_steps(viewer.graph(), viewer.user());
  const auto why = [&](const KeyLink& link, const KeyReason& reason) {
    if (viewer.FollowsUser(link.node)) return Why::kFollowsYou;
    if (reason.mutual_count > 0) return Why::kMutual;
    if (const std::optional<Why> lately = WhyByRecent(recent, link.node)) return *lately;
    return link.score > 0 && three_steps.Reach(link.node) ? Why::kSimilar : Why::kPopular;
  };
  std::vector<NamedRecommendation> named;
  named.reserve(links.size());
  for (size_t i = 0; i < links.size(); ++i) {
    named.push_back(
        {.node = NameOf(links[i].node),
         .score = links[i].score,
         .reason = std::string(kWhyNames[static_cast<size_t>(why(links[i], reasons[i]))]),
         .mutual_count = reasons[i].mutual_count,
         .mutual = NamesOf(reasons[i].mutual)});
  }
  return named;
}

}  // namespace

ShardRecommender::ShardRecommender(ShardQueries& queries, const ShardLearner* learner)
    : queries_(queries), learner_(learner) {}
ShardRecommender::~ShardRecommender() = default;

std::shared_ptr<const Model> ShardRecommender::ChooseModel() const {
  return learner_ != nullptr ? learner_->ModelToServe() : nullptr;
}

std::string ShardRecommender::RankerName() const { return NameOfRanker(ChooseModel().get()); }

absl::StatusOr<std::vector<KeyLink>> ShardRecommender::Rank(const Model* model, Viewer& viewer,
                                                            const KeyFilter& filter,
                                                            size_t k) const {
  const Viewer::Judge welcomes = [&](NodeKey node) { return viewer.Welcomes(node); };
  if (model == nullptr) return viewer.TopThat(welcomes, kStoreAutoIndex, k, filter);

  std::unique_ptr<FetchedCandidates> candidates;
  {
    const MutexLock lock(mutex_);
    if (!idle_.empty()) {
      candidates = std::move(idle_.back());
      idle_.pop_back();
    }
  }
  if (candidates == nullptr) candidates = std::make_unique<FetchedCandidates>();
  RETURN_IF_ERROR(candidates->Find(viewer, learner_->recent(), filter));
  const std::vector<KeyLink> ranked = candidates->RankedBy(*model);
  {
    const MutexLock lock(mutex_);
    idle_.push_back(std::move(candidates));
  }
  return viewer.FirstThat(welcomes, k, ranked);
}

absl::StatusOr<RecommendedList> ShardRecommender::Answer(const Model* model,
                                                         const RecommendRequest& request,
                                                         const Cancelled& cancelled) const {
  FetchedGraph graph(queries_.source(),
                     {.limits = queries_.LimitsFor(/*exact=*/false), .reads_hidden = true},
                     cancelled);
  ASSIGN_OR_RETURN(Viewer viewer, Viewer::Load(graph, request.node));
  const KeyFilter filter = KeyFilter::Of(graph, request.filter);
  ASSIGN_OR_RETURN(std::vector<KeyLink> links, Rank(model, viewer, filter, request.k));
  RETURN_IF_ERROR(PlaceFollowers(viewer, filter, request.k, model != nullptr, links));
  RETURN_IF_ERROR(FillWithPopular(viewer, filter, request.k, links));
  RecommendedList list{.node = request.node,
                       .known = graph[viewer.user()].contacts.header.size > 0,
                       .ranker = NameOfRanker(model)};
  ASSIGN_OR_RETURN(
      list.links, NameWithReasons(viewer, model != nullptr ? &learner_->recent() : nullptr, links));
  return list;
}

absl::StatusOr<RecommendedList> ShardRecommender::Recommend(const RecommendRequest& request,
                                                            const Cancelled& cancelled) const {
  RETURN_IF_ERROR(CheckRecommendRequest(request, queries_.plain().options().limits));
  return Answer(ChooseModel().get(), request, cancelled);
}

absl::StatusOr<RecommendedLists> ShardRecommender::BatchRecommend(
    const RecommendRequests& requests, const Cancelled& cancelled) const {
  const RequestLimits& limits = queries_.plain().options().limits;
  RETURN_IF_ERROR(CheckBatch(requests, limits, [&](const RecommendRequest& request) {
    return CheckRecommendRequest(request, limits);
  }));
  const std::shared_ptr<const Model> model = ChooseModel();
  RecommendedLists answer{.lists = std::vector<RecommendedList>(requests.size())};
  const auto list = [&](Scorer& /*scorer*/, size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(answer.lists[i], Answer(model.get(), requests[i], cancelled));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(queries_.plain().scorers().RunBatch(requests.size(), cancelled, list));
  return answer;
}

Cost ShardRecommender::CostOf(const RecommendRequest& request) const {
  const bool is_short = IsShortList(request.k, request.filter) &&
                        queries_.plain().options().work_budget <= kDefaultWorkBudget;
  return is_short ? Cost::kBounded : Cost::kUnknown;
}

Cost ShardRecommender::CostOf(const RecommendRequests& requests) const {
  return requests.size() == 1 ? CostOf(requests[0]) : BatchCost(requests.size());
}

}  // namespace linkcast
