// The calls of Service. service.cc has its life cycle and status.

#include <spdlog/spdlog.h>

#include <functional>
#include <utility>

#include "service/service.h"

namespace linkcast {
namespace {

constexpr size_t kNeighborsInAView = 12;

auto CostBy(const Backend& backend) {
  return [&backend](const auto& request) { return backend.CostOf(request); };
}

std::vector<Evaluation> Newest(std::vector<Evaluation> history, size_t limit) {
  if (limit > 0 && limit < history.size()) {
    history.erase(history.begin(), history.end() - static_cast<ptrdiff_t>(limit));
  }
  return history;
}

}  // namespace

template <typename Request, typename Reply>
void Service::Query(Method method, Call<Request, Reply> call,
                    absl::StatusOr<Reply> (Backend::*answer)(const Request&, const Cancelled&)) {
  dispatcher_.Query(method, std::move(call), CostBy(*backend_),
                    std::bind_front(answer, backend_.get()));
}

void Service::Recommend(Call<RecommendRequest, RecommendedList> call) {
  Query(Method::kRecommend, std::move(call), &Backend::Recommend);
}

void Service::BatchRecommend(Call<RecommendRequests, RecommendedLists> call) {
  Query(Method::kBatchRecommend, std::move(call), &Backend::BatchRecommend);
}

void Service::TopK(Call<ListRequest, NamedList> call) {
  Query(Method::kTopK, std::move(call), &Backend::TopK);
}

void Service::BatchTopK(Call<ListRequests, NamedLists> call) {
  Query(Method::kBatchTopK, std::move(call), &Backend::BatchTopK);
}

void Service::Score(Call<ScoreRequest, NamedScores> call) {
  Query(Method::kScore, std::move(call), &Backend::Score);
}

void Service::ViewNode(Call<ListRequest, NodeView> call) {
  const auto view = [this](const ListRequest& request, const Cancelled& cancelled) {
    return backend_->ViewNode(request, kNeighborsInAView, cancelled);
  };
  dispatcher_.Query(Method::kTopK, std::move(call), CostBy(*backend_), view);
}

void Service::ListEvaluations(Call<HistoryRequest, EvaluationHistory> call) {
  const auto cost = [](const HistoryRequest&) { return Cost::kUnknown; };
  const auto newest = [this](const HistoryRequest& request, const Cancelled&) {
    EvaluationHistory history{Newest(monitor_.History(), request.limit),
                              Newest(backend_->LearningHistory(), request.limit)};
    if (std::optional<LearningStatus> learning = backend_->Learning()) {
      history.stream_lately = std::move(learning->lately);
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
    ASSIGN_OR_RETURN(const IngestResult result, backend_->Ingest(batch));
    for (const Rejection& rejection : submission.rejections) {
      if (!rejection_log_.Admit()) break;
      spdlog::warn("rejected event {} of an Ingest call: {}", rejection.position, rejection.reason);
    }
    return Receipt{result.version, result.counts, std::move(submission.rejections)};
  };
  dispatcher_.Write(Method::kIngest, std::move(call), apply);
}

void Service::GetStatus(Call<NoRequest, DaemonStatus> call) {
  dispatcher_.Immediate(Method::kGetStatus, std::move(call), [this](NoRequest) {
    if (open_) backend_->Refresh();
    return Summary();
  });
}

absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> Service::Watch(
    const absl::StatusOr<ListRequests>& requests, std::function<void()> wake) {
  absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> subscription;
  if (const absl::Status refusal = requests.ok() ? CheckOpen() : requests.status(); refusal.ok()) {
    subscription = backend_->Watch(*requests, std::move(wake));
  } else {
    subscription = refusal;
  }
  dispatcher_.CountStream(Method::kWatch, subscription.status());
  return subscription;
}

absl::StatusOr<std::unique_ptr<EdgePages>> Service::ListEdges(
    const absl::StatusOr<EdgesRequest>& request) {
  const auto begin = [&]() -> absl::StatusOr<std::unique_ptr<EdgePages>> {
    RETURN_IF_ERROR(request.status());
    RETURN_IF_ERROR(CheckOpen());
    ASSIGN_OR_RETURN(Gate::Pass pass, edge_streams_.Enter());
    return backend_->ListEdges(*request, std::move(pass));
  };
  absl::StatusOr<std::unique_ptr<EdgePages>> pages = begin();
  dispatcher_.CountStream(Method::kListEdges, pages.status());
  return pages;
}

}  // namespace linkcast
