#include "query/recommender.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "learn/learner.h"
#include "query/names.h"
#include "rank/index_ranker.h"
#include "rank/recommend.h"

namespace linkcast {

bool IsShortList(uint32_t k, const NamedFilter& filter) {
  constexpr uint32_t kShortList = 100;
  constexpr size_t kFewIds = 1000;
  return k <= kShortList && filter.id_count() <= kFewIds;
}

// The ranker for one call, so that a batch is all of one kind.
struct Recommender::Choice {
  const Ranker* best;  // Null for `tuned`.
  IndexRanker tuned;

  const Ranker& ranker() const { return best != nullptr ? *best : tuned; }
  std::string name() const { return best != nullptr ? best->Name() : TunedName(*tuned.index()); }
};

Recommender::Choice Recommender::Choose() const {
  return {learner_ != nullptr ? learner_->Best() : nullptr, IndexRanker(queries_.auto_index())};
}

std::string Recommender::RankerName() const { return Choose().name(); }

absl::Status CheckRecommendRequest(const RecommendRequest& request, const RequestLimits& limits) {
  RETURN_IF_ERROR(CheckId("node", request.node, limits));
  RETURN_IF_ERROR(CheckK(request.k, limits));
  return CheckFilter(request.filter, limits);
}

absl::Status Recommender::Check(const RecommendRequest& request) const {
  return CheckRecommendRequest(request, queries_.options().limits);
}

absl::StatusOr<RecommendedList> Recommender::Answer(const Choice& choice, Scorer& scorer,
                                                    const GraphVersion& graph,
                                                    const RecommendRequest& request,
                                                    const Cancelled& cancelled) const {
  const NodeId user = graph.FindAny(request.node).value_or(kNoNode);
  const ResolvedFilter filter(graph, request.filter);
  const TopKQuery query{.k = std::min<size_t>(request.k, graph.id_limit()),
                        .filter = filter.get(),
                        .limit = {queries_.options().work_budget, cancelled}};
  RecommendedList list{.node = request.node,
                       .version = graph.version(),
                       .known = user != kNoNode && graph.ContactCount(user) > 0,
                       .ranker = choice.name()};
  const Ranker& ranker = choice.ranker();
  const RecommendSources sources{
      .ranker = ranker,
      .popular = popular_,
      .activity = ranker.index() == nullptr ? &learner_->activity() : nullptr,
      .ranker_weighs_followers = list.ranker == LearnedRanker::kName};
  ASSIGN_OR_RETURN(const std::vector<Recommendation> links,
                   linkcast::Recommend(sources, scorer, graph, user, query));
  list.links.reserve(links.size());
  for (const Recommendation& link : links) {
    list.links.push_back({.node = std::string(graph.Name(link.node)),
                          .score = link.score,
                          .reason = std::string(kWhyNames[static_cast<size_t>(link.why)]),
                          .mutual_count = link.mutual_count,
                          .mutual = NamesOf(graph, link.mutual)});
  }
  return list;
}

absl::StatusOr<RecommendedList> Recommender::Recommend(const GraphVersion& graph,
                                                       const RecommendRequest& request,
                                                       const Cancelled& cancelled) const {
  RETURN_IF_ERROR(Check(request));
  const ScorerPool::Loan scorer(queries_.scorers());
  return Answer(Choose(), *scorer, graph, request, cancelled);
}

absl::StatusOr<RecommendedLists> Recommender::BatchRecommend(const GraphVersion& graph,
                                                             const RecommendRequests& requests,
                                                             const Cancelled& cancelled) const {
  RETURN_IF_ERROR(CheckBatch(requests, queries_.options().limits,
                             [&](const RecommendRequest& request) { return Check(request); }));
  const Choice choice = Choose();
  RecommendedLists answer{.lists = std::vector<RecommendedList>(requests.size()),
                          .version = graph.version()};
  const auto list = [&](Scorer& scorer, size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(answer.lists[i], Answer(choice, scorer, graph, requests[i], cancelled));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(queries_.scorers().RunBatch(requests.size(), cancelled, list));
  return answer;
}

Cost Recommender::CostOf(const GraphVersion& /*graph*/, const RecommendRequest& request) const {
  const bool small = IsShortList(request.k, request.filter);
  return small && queries_.options().work_budget <= kDefaultWorkBudget ? Cost::kBounded
                                                                       : Cost::kUnknown;
}

Cost Recommender::CostOf(const GraphVersion& graph, const RecommendRequests& requests) const {
  return requests.size() == 1 ? CostOf(graph, requests[0]) : BatchCost(requests.size());
}

}  // namespace linkcast
