#include "cli/recommend_source.h"

#include "cli/output.h"
#include "eval/tuning.h"
#include "learn/learner.h"
#include "query/recommender.h"
#include "service/learning_part.h"

namespace linkcast::cli {

struct RecommendSource::Local {
  explicit Local(int threads)
      : queries({.limits = RequestLimits::None(),
                 .rows = {.memory_bytes = 0},
                 .batch_threads = threads}) {}

  absl::Status Read(const WhereFlags& where) {
    LearningPart part(learner, {});
    ChangeFeed feed;
    const ChangeFeed::Subscription subscription =
        feed.Subscribe([this](const Publication& publication) { learner.Hear(publication); });
    ASSIGN_OR_RETURN(const LoadedGraph loaded,
                     OpenGraph(where.graph, where.input, {.parts = {&part}, .feed = &feed}));
    graph = loaded.graph;
    return absl::OkStatus();
  }

  // With no stream to learn from, it tunes the index that serves in the model's place.
  absl::Status Learn() {
    ProgressLine progress("Learning", "");
    const Cancelled tick = [&progress] {
      progress.Add(0);
      return false;
    };
    learner.Work({}, tick);
    if (learner.Best() != nullptr) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Tuning tuning,
                     Tune(graph, {.threads = queries.options().batch_threads, .cancelled = tick}));
    queries.SetAutoIndex(tuning.index);
    return absl::OkStatus();
  }

  Learner learner{LearnerOptions()};
  Queries queries;
  Recommender recommender{queries, &learner};
  GraphPtr graph;
};

RecommendSource::RecommendSource() = default;
RecommendSource::RecommendSource(RecommendSource&&) noexcept = default;
RecommendSource::~RecommendSource() = default;

absl::StatusOr<RecommendSource> RecommendSource::Open(const WhereFlags& where, int threads) {
  RecommendSource source;
  if (where.remote()) {
    ASSIGN_OR_RETURN(source.client_, Client::Connect(where.connection));
    return source;
  }
  source.local_ = std::make_unique<Local>(threads);
  RETURN_IF_ERROR(source.local_->Read(where));
  RETURN_IF_ERROR(source.local_->Learn());
  return source;
}

absl::StatusOr<RecommendedLists> RecommendSource::BatchRecommend(
    const RecommendRequests& requests) {
  if (client_) return client_->BatchRecommend(requests);
  return local_->recommender.BatchRecommend(*local_->graph, requests);
}

absl::StatusOr<std::vector<std::string>> RecommendSource::Users() {
  const auto names = [](const GraphVersion& graph) {
    return NamesOf(graph, NodesInNameOrder(graph, &GraphVersion::ContactCount));
  };
  if (!client_) return names(*local_->graph);
  ASSIGN_OR_RETURN(const GraphCopy copy, CopyGraph(*client_, {.follows = true}));
  return names(*copy.graph);
}

}  // namespace linkcast::cli
