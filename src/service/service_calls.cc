// The calls of Service. service.cc has its life cycle and status.

#include <spdlog/spdlog.h>

#include <functional>
#include <utility>

#include "learn/learner.h"
#include "service/service.h"

namespace linkcast {
namespace {

constexpr size_t kNeighborsInAView = 12;

// `queries` is a Queries or a Recommender.
auto CostBy(const auto& queries) {
  return [&queries](const GraphVersion& graph, const auto& request) {
    return queries.CostOf(graph, request);
  };
}

std::vector<Evaluation> Newest(std::vector<Evaluation> history, size_t limit) {
  if (limit > 0 && limit < history.size()) {
    history.erase(history.begin(), history.end() - static_cast<ptrdiff_t>(limit));
  }
  return history;
}

}  // namespace

void Service::Recommend(Call<RecommendRequest, RecommendedList> call) {
  dispatcher_.Query(Method::kRecommend, std::move(call), CostBy(recommender_),
                    std::bind_front(&Recommender::Recommend, &recommender_));
}

void Service::BatchRecommend(Call<RecommendRequests, RecommendedLists> call) {
  dispatcher_.Query(Method::kBatchRecommend, std::move(call), CostBy(recommender_),
                    std::bind_front(&Recommender::BatchRecommend, &recommender_));
}

void Service::TopK(Call<ListRequest, NamedList> call) {
  dispatcher_.Query(Method::kTopK, std::move(call), CostBy(queries_),
                    std::bind_front(&Queries::TopK, &queries_));
}

void Service::BatchTopK(Call<ListRequests, NamedLists> call) {
  dispatcher_.Query(Method::kBatchTopK, std::move(call), CostBy(queries_),
                    std::bind_front(&Queries::BatchTopK, &queries_));
}

void Service::Score(Call<ScoreRequest, NamedScores> call) {
  dispatcher_.Query(Method::kScore, std::move(call), CostBy(queries_),
                    std::bind_front(&Queries::Score, &queries_));
}

void Service::ViewNode(Call<ListRequest, NodeView> call) {
  const auto view = [this](const GraphVersion& graph, const ListRequest& request,
                           const Cancelled& cancelled) -> absl::StatusOr<NodeView> {
    ASSIGN_OR_RETURN(NamedList list, queries_.TopK(graph, request, cancelled));
    return NodeView{std::move(list), NeighborhoodOf(graph, request.node, kNeighborsInAView)};
  };
  dispatcher_.Query(Method::kTopK, std::move(call), CostBy(queries_), view);
}

void Service::ListEvaluations(Call<HistoryRequest, EvaluationHistory> call) {
  const auto cost = [](const GraphVersion&, const HistoryRequest&) { return Cost::kUnknown; };
  const auto newest = [this](const GraphVersion&, const HistoryRequest& request, const Cancelled&) {
    EvaluationHistory history{Newest(monitor_.History(), request.limit)};
    if (learner() != nullptr) {
      history.stream_windows = Newest(learner()->History(), request.limit);
      history.stream_lately = learner()->Status().lately;
    }
    return absl::StatusOr<EvaluationHistory>(std::move(history));
  };
  dispatcher_.Query(Method::kListEvaluations, std::move(call), cost, newest);
}

void Service::Ingest(Call<Submission, Receipt> call) {
  const auto apply = [this](Submission submission) -> absl::StatusOr<Receipt> {
    const EventBatch& batch = submission.events;
    RETURN_IF_ERROR(CheckCount("events", batch.size() + batch.skipped().rejected, 0,
                               options_.queries.limits.max_ingest_events));
    ASSIGN_OR_RETURN(const IngestResult result, engine_->Ingest(batch.events(), batch.skipped()));
    for (const Rejection& rejection : submission.rejections) {
      if (!rejection_log_.Admit()) break;
      spdlog::warn("rejected event {} of an Ingest call: {}", rejection.position, rejection.reason);
    }
    return Receipt{result.version, result.counts, std::move(submission.rejections)};
  };
  dispatcher_.Write(Method::kIngest, std::move(call), apply);
}

void Service::GetStatus(Call<NoRequest, DaemonStatus> call) {
  dispatcher_.Immediate(Method::kGetStatus, std::move(call),
                        [this](NoRequest) { return Summary(); });
}

absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> Service::Watch(
    const absl::StatusOr<ListRequests>& requests, std::function<void()> wake) {
  absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> subscription;
  if (const absl::Status refusal = requests.ok() ? CheckOpen() : requests.status(); refusal.ok()) {
    subscription = hub_.Subscribe(*requests, std::move(wake));
  } else {
    subscription = refusal;
  }
  dispatcher_.CountStream(Method::kWatch, subscription.status());
  return subscription;
}

absl::StatusOr<EdgePages> Service::ListEdges(const absl::StatusOr<EdgesRequest>& request) {
  const auto begin = [&]() -> absl::StatusOr<EdgePages> {
    RETURN_IF_ERROR(request.status());
    ASSIGN_OR_RETURN(GraphPtr graph, Pin());
    ASSIGN_OR_RETURN(Gate::Pass pass, edge_streams_.Enter());
    return EdgePages(std::move(graph), *request, std::move(pass));
  };
  absl::StatusOr<EdgePages> pages = begin();
  dispatcher_.CountStream(Method::kListEdges, pages.status());
  return pages;
}

}  // namespace linkcast
