#include "service/store_backend.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <thread>
#include <utility>

#include "base/threads.h"
#include "kafka/source.h"
#include "publish/list_publisher.h"
#include "service/store_consumer.h"
#include "service/store_evaluator.h"
#include "service/store_ingest.h"
#include "service/store_pages.h"
#include "service/store_watch.h"
#include "shard/list_scan.h"
#include "shard/shard_learner.h"
#include "shard/shard_queries.h"
#include "shard/shard_recommender.h"
#include "shard/store_reader.h"

namespace linkcast {
namespace {

constexpr std::chrono::milliseconds kProblemLogInterval{100};

// The read side, which can be set up only once the edge mode is known.
struct StoreReaders {
  StoreReaders(const ServiceOptions& options, EdgeMode mode)
      : source(options.store->address, mode),
        queries(source, options.queries),
        learner(MakeLearner(options, queries)),
        recommender(queries, learner.get()) {}

  static std::unique_ptr<ShardLearner> MakeLearner(const ServiceOptions& options,
                                                   ShardQueries& queries) {
    if (options.learning.mode == LearningMode::kOff) return nullptr;
    return std::make_unique<ShardLearner>(
        queries, ShardLearner::Options{.cores = options.learning.cores,
                                       .trains = options.learning.mode == LearningMode::kOn,
                                       .k = options.monitor.k});
  }

  StoreReader source;
  ShardQueries queries;
  std::unique_ptr<ShardLearner> learner;  // Null while it is off.
  ShardRecommender recommender;
};

class InStore final : public Backend {
 public:
  InStore(const ServiceOptions& options, Monitor& monitor)
      : options_(options), monitor_(monitor), watch_(options) {}

  absl::Status Open(Dispatcher& dispatcher) override;
  void Drain() override {
    for (const auto& publisher : publishers_) publisher->RequestStop();
  }
  absl::Status Stop(std::chrono::steady_clock::time_point deadline) override {
    if (consumer_ != nullptr) consumer_->Stop(deadline);
    return absl::OkStatus();
  }
  void EndJobs() override {
    reporter_ = {};
    publishers_.clear();
  }

  Cost CostOf(const RecommendRequest& request) const override {
    return readers_->recommender.CostOf(request);
  }
  Cost CostOf(const RecommendRequests& requests) const override {
    return readers_->recommender.CostOf(requests);
  }
  Cost CostOf(const ListRequest& request) const override {
    return readers_->queries.CostOf(request);
  }
  Cost CostOf(const ListRequests& requests) const override {
    return readers_->queries.CostOf(requests);
  }
  Cost CostOf(const ScoreRequest& request) const override {
    return readers_->queries.CostOf(request);
  }

  absl::StatusOr<RecommendedList> Recommend(const RecommendRequest& request,
                                            const Cancelled& cancelled) override {
    return Answer([&] { return readers_->recommender.Recommend(request, cancelled); });
  }
  absl::StatusOr<RecommendedLists> BatchRecommend(const RecommendRequests& requests,
                                                  const Cancelled& cancelled) override {
    return Answer([&] { return readers_->recommender.BatchRecommend(requests, cancelled); });
  }
  absl::StatusOr<NamedList> TopK(const ListRequest& request, const Cancelled& cancelled) override {
    return Answer([&] { return readers_->queries.TopK(request, cancelled); });
  }
  absl::StatusOr<NamedLists> BatchTopK(const ListRequests& requests,
                                       const Cancelled& cancelled) override {
    return Answer([&] { return readers_->queries.BatchTopK(requests, cancelled); });
  }
  absl::StatusOr<NamedScores> Score(const ScoreRequest& request,
                                    const Cancelled& cancelled) override {
    return Answer([&] { return readers_->queries.Score(request, cancelled); });
  }
  absl::StatusOr<NodeView> ViewNode(const ListRequest& request, size_t most_neighbors,
                                    const Cancelled& cancelled) override {
    ASSIGN_OR_RETURN(NamedList list, TopK(request, cancelled));
    ASSIGN_OR_RETURN(Neighborhood around,
                     readers_->queries.NeighborhoodOf(request.node, most_neighbors, cancelled));
    return NodeView{std::move(list), std::move(around)};
  }
  absl::StatusOr<std::vector<std::string>> SampleNodes(size_t most) override;

  absl::StatusOr<IngestResult> Ingest(const EventBatch& batch) override {
    return ingest_->Ingest(batch);
  }
  absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> Watch(
      const ListRequests& /*requests*/, std::function<void()> /*wake*/) override {
    return absl::UnimplementedError(
        "Watch needs the graph in the daemon's memory, and with --store it is not; poll TopK, or "
        "have the lists published with --publish-topic");
  }
  absl::StatusOr<std::unique_ptr<EdgePages>> ListEdges(EdgesRequest request,
                                                       Gate::Pass pass) override {
    RETURN_IF_ERROR(watch_.CheckFit());
    watch_.Refresh();
    return std::make_unique<StorePages>(options_.store->address, watch_.mode(), watch_.totals(),
                                        request, std::move(pass));
  }

  void Refresh() const override { watch_.Refresh(); }
  EngineStatus Status() const override;
  GraphSize Size() const override { return watch_.totals().Sum(); }
  InputOptions Input() const override { return watch_.view()->input; }
  Index AutoIndex() const override { return kStoreAutoIndex; }
  std::string RankerName() const override { return readers_->recommender.RankerName(); }
  std::optional<LearningStatus> Learning() const override {
    return readers_->learner ? std::optional(readers_->learner->Status()) : std::nullopt;
  }
  std::vector<Evaluation> LearningHistory() const override { return {}; }
  std::vector<PublishStatus> Publishing() const override { return StatusOfEach(publishers_); }
  WorkingSet Working() const override {
    return {.learning_bytes = readers_->learner ? readers_->learner->MemoryBytes() : 0};
  }

 private:
  // An answer has no single version. It gets one that the store had reached before it was begun.
  template <typename Query>
  std::invoke_result_t<Query> Answer(const Query& query) const {
    RETURN_IF_ERROR(watch_.CheckFit());
    const uint64_t version = Size().version;
    auto answer = query();
    if (!answer.ok()) return answer;
    answer->version = version;
    if constexpr (requires { answer->lists; }) {
      for (auto& list : answer->lists) list.version = version;
    }
    return answer;
  }

  absl::Status StartWriting();

  const ServiceOptions& options_;
  Monitor& monitor_;
  StoreWatch watch_;
  std::unique_ptr<StoreReaders> readers_;
  std::unique_ptr<StoreEvaluator> evaluator_;  // Null while it is off.
  std::unique_ptr<StoreIngest> ingest_;
  std::unique_ptr<StoreConsumer> consumer_;  // Null without a topic.
  std::vector<std::unique_ptr<ListPublisher>> publishers_;
  std::jthread reporter_;
};

absl::Status InStore::Open(Dispatcher& dispatcher) {
  if (!options_.engine.kafka.topics.empty()) {
    RETURN_IF_ERROR(CheckSourceOptions(options_.engine.kafka));
  }
  RETURN_IF_ERROR(watch_.Start());
  spdlog::info("the graph is in the store at {}, with --edges {}",
               options_.store->address.ToString(), Name(watch_.mode()));
  readers_ = std::make_unique<StoreReaders>(options_, watch_.mode());
  const StorePublishHost host{.queries = readers_->queries,
                              .recommender = readers_->recommender,
                              .version = [this] { return Size().version; },
                              .is_whole = [this] { return Status().whole; },
                              .give_way = [&dispatcher] { dispatcher.right_of_way().GiveWay(); }};
  ASSIGN_OR_RETURN(publishers_,
                   ListPublisher::ForEachSink(options_.publish, options_.engine.kafka, host));
  RETURN_IF_ERROR(StartWriting());
  if (readers_->learner) readers_->learner->Start();
  for (const auto& publisher : publishers_) publisher->Start();
  reporter_ = std::jthread([this](const std::stop_token& stop) {
    std::vector<std::string> logged;
    while (Sleep(stop, kProblemLogInterval)) LogProblemChanges(Status().problems, logged);
  });
  return absl::OkStatus();
}

absl::Status InStore::StartWriting() {
  if (options_.eval_interval.count() > 0) {
    evaluator_ = std::make_unique<StoreEvaluator>(options_, watch_, readers_->queries, monitor_);
  }
  const auto before_write = [this](std::span<const Event> events) {
    if (evaluator_ != nullptr) evaluator_->Test(events);
  };
  ingest_ = std::make_unique<StoreIngest>(options_, watch_, before_write);
  if (!options_.engine.load_file.empty()) RETURN_IF_ERROR(ingest_->Load());
  if (options_.engine.kafka.topics.empty()) return absl::OkStatus();
  consumer_ = std::make_unique<StoreConsumer>(options_, watch_, before_write);
  return consumer_->Start();
}

absl::StatusOr<std::vector<std::string>> InStore::SampleNodes(size_t most) {
  RETURN_IF_ERROR(watch_.CheckFit());
  RedisClient client(options_.store->address);
  StepRunner runner(client, watch_.mode(), nullptr, {});
  Random random(0);
  return SampleStoredNodes(runner, most, random);
}

// A store that goes down leaves a daemon ready, since another daemon could do no better.
EngineStatus InStore::Status() const {
  const std::shared_ptr<const StoreWatch::View> store = watch_.view();
  const bool loading = !store->record.setting(StoreRecord::kLoading).empty();
  EngineStatus status{.ready = watch_.CheckFit().ok(),
                      .counts = store->record.counts(),
                      .memory_bytes = store->memory_bytes};
  status.whole = status.ready && !loading && store->record.building() == Building::kDone;
  if (!store->health.ok()) {
    status.problems.push_back(
        fmt::format("{}. Queries may fail, and ingest waits", Message(store->health)));
  }
  if (loading) {
    status.problems.emplace_back(
        "a daemon has begun to --load a file into the store and not finished; if it has stopped, "
        "start it again with --load");
  }
  if (store->lost_unreplayable_writes) {
    status.problems.emplace_back(
        "the store has lost writes, as at a failover or a restart, and no topic holds them. Send "
        "the latest events again, which is harmless, and restart this daemon to clear this");
  }
  if (consumer_ != nullptr) consumer_->AddStatus(store->record, status);
  for (const Flaw& flaw : store->record.flaws()) {
    std::string problem = InWordsOfAStore(flaw.problem);
    if (std::ranges::count(status.problems, problem) == 0)
      status.problems.push_back(std::move(problem));
  }
  return status;
}

}  // namespace

std::unique_ptr<Backend> MakeStoreBackend(const ServiceOptions& options, Monitor& monitor) {
  return std::make_unique<InStore>(options, monitor);
}

}  // namespace linkcast
