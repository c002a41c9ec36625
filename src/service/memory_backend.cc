#include "service/memory_backend.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <atomic>
#include <thread>
#include <utility>

#include "base/threads.h"
#include "publish/list_publisher.h"
#include "query/recommender.h"
#include "service/background.h"
#include "service/evaluation_part.h"
#include "service/learning_job.h"
#include "service/version_pages.h"

namespace linkcast {
namespace {

constexpr std::chrono::milliseconds kScratchInterval{100};
// How many ids are tried for each node of a sample.
constexpr NodeId kSampleScan = 1000;

// The first figures come early, yet leave a daemon that has just started alone, unless its answers
// are waiting to be tuned.
Schedule ScheduleOf(const ServiceOptions& options) {
  const bool untuned = options.queries.default_index == kAutoIndexName && !options.monitor.pinned;
  return {.interval = options.eval_interval,
          .first_delay = untuned ? std::chrono::milliseconds(0) : options.eval_interval / 5};
}

std::unique_ptr<LearningJob> MakeLearningJob(const ServiceOptions& options, ChangeFeed& feed) {
  if (options.learning.mode == LearningMode::kOff) return nullptr;
  LearnerOptions learner{.rules = {.k = options.monitor.k,
                                   .trains = options.learning.mode == LearningMode::kOn,
                                   .work_budget = options.queries.work_budget}};
  for (const IndexChoice& choice : options.monitor.indices) {
    // The learner ranks for each new link, which leaves no time for a solve.
    if (choice && !IsSpectral(choice->base)) learner.indices.push_back(*choice);
  }
  learner.drift.min_effect = options.learning.drift_min_effect.value_or(learner.drift.min_effect);
  if (options.eval_interval.count() > 0) learner.window_ms = options.eval_interval.count();
  return std::make_unique<LearningJob>(options.learning, std::move(learner), feed);
}

class InMemory final : public MemoryBackend {
 public:
  InMemory(const ServiceOptions& options, Monitor& monitor)
      : options_(options),
        monitor_(monitor),
        queries_(options.queries),
        learning_(MakeLearningJob(options, feed_)),
        recommender_(queries_, learner()),
        hub_(queries_, [this] { return Pin(); }, options.max_watched_lists) {}

  GraphPtr Pin() const override { return engine_->Pin(); }
  const Learner* learner() const override { return learning_ ? &learning_->learner() : nullptr; }

  absl::Status Open(Dispatcher& dispatcher) override;
  void Drain() override;
  absl::Status Stop(std::chrono::steady_clock::time_point deadline) override;
  void EndJobs() override;

  Cost CostOf(const RecommendRequest& request) const override {
    return recommender_.CostOf(*Pin(), request);
  }
  Cost CostOf(const RecommendRequests& requests) const override {
    return recommender_.CostOf(*Pin(), requests);
  }
  Cost CostOf(const ListRequest& request) const override {
    return queries_.CostOf(*Pin(), request);
  }
  Cost CostOf(const ListRequests& requests) const override {
    return queries_.CostOf(*Pin(), requests);
  }
  Cost CostOf(const ScoreRequest& request) const override {
    return queries_.CostOf(*Pin(), request);
  }

  absl::StatusOr<RecommendedList> Recommend(const RecommendRequest& request,
                                            const Cancelled& cancelled) override {
    return recommender_.Recommend(*Pin(), request, cancelled);
  }
  absl::StatusOr<RecommendedLists> BatchRecommend(const RecommendRequests& requests,
                                                  const Cancelled& cancelled) override {
    return recommender_.BatchRecommend(*Pin(), requests, cancelled);
  }
  absl::StatusOr<NamedList> TopK(const ListRequest& request, const Cancelled& cancelled) override {
    return queries_.TopK(*Pin(), request, cancelled);
  }
  absl::StatusOr<NamedLists> BatchTopK(const ListRequests& requests,
                                       const Cancelled& cancelled) override {
    return queries_.BatchTopK(*Pin(), requests, cancelled);
  }
  absl::StatusOr<NamedScores> Score(const ScoreRequest& request,
                                    const Cancelled& cancelled) override {
    return queries_.Score(*Pin(), request, cancelled);
  }
  absl::StatusOr<NodeView> ViewNode(const ListRequest& request, size_t most_neighbors,
                                    const Cancelled& cancelled) override {
    const GraphPtr graph = Pin();
    ASSIGN_OR_RETURN(NamedList list, queries_.TopK(*graph, request, cancelled));
    return NodeView{std::move(list), NeighborhoodOf(*graph, request.node, most_neighbors)};
  }
  absl::StatusOr<std::vector<std::string>> SampleNodes(size_t most) override;

  absl::StatusOr<IngestResult> Ingest(const EventBatch& batch) override {
    return engine_->Ingest(batch.events(), batch.skipped());
  }
  absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> Watch(
      const ListRequests& requests, std::function<void()> wake) override {
    return hub_.Subscribe(requests, std::move(wake));
  }
  absl::StatusOr<std::unique_ptr<EdgePages>> ListEdges(EdgesRequest request,
                                                       Gate::Pass pass) override {
    return std::make_unique<VersionPages>(Pin(), request, std::move(pass));
  }

  void Refresh() const override {}
  EngineStatus Status() const override { return engine_->Status(); }
  GraphSize Size() const override {
    const GraphPtr graph = Pin();
    return {graph->node_count(), graph->edge_count(), graph->version()};
  }
  InputOptions Input() const override { return engine_->input(); }
  Index AutoIndex() const override { return queries_.auto_index(); }
  std::string RankerName() const override { return recommender_.RankerName(); }
  std::optional<LearningStatus> Learning() const override {
    return learning_ ? std::optional(learner()->Status()) : std::nullopt;
  }
  std::vector<Evaluation> LearningHistory() const override {
    return learning_ ? learner()->History() : std::vector<Evaluation>();
  }
  std::vector<PublishStatus> Publishing() const override { return StatusOfEach(publishers_); }
  WorkingSet Working() const override {
    return {queries_.row_stats(), hub_.stats(), queries_.scratch_bytes(),
            learning_ ? learner()->MemoryBytes() : 0};
  }

 private:
  absl::Status PreparePublishers();
  void AdoptAutoIndex();
  void FitScratchSpace();
  size_t LearningBytes() const { return learning_ ? learning_->CountedBytes() : 0; }

  const ServiceOptions& options_;
  Monitor& monitor_;
  Dispatcher* dispatcher_ = nullptr;
  Queries queries_;
  EvaluationPart evaluation_part_{monitor_};
  ChangeFeed feed_;
  std::unique_ptr<LearningJob> learning_;  // Null while it is off.
  Recommender recommender_;
  // What the publishers take, and what the scratch space of each may.
  std::atomic<size_t> publishing_bytes_ = 0;
  std::atomic<size_t> publishing_scratch_limit_ = SIZE_MAX;
  std::unique_ptr<Engine> engine_;
  WatchHub hub_;
  ChangeFeed::Subscription hub_subscription_;
  std::vector<std::unique_ptr<ListPublisher>> publishers_;
  std::jthread scratch_fitter_;
  std::jthread evaluator_;
  std::jthread row_keeper_;
};

absl::Status InMemory::Open(Dispatcher& dispatcher) {
  dispatcher_ = &dispatcher;
  RETURN_IF_ERROR(PreparePublishers());
  EngineOptions engine = options_.engine;
  engine.other_bytes = [this] {
    return queries_.scratch_bytes() + LearningBytes() + publishing_bytes_;
  };
  Attachments attachments{.parts = {&evaluation_part_}, .feed = &feed_};
  if (learning_) attachments.parts.push_back(&learning_->part());
  ASSIGN_OR_RETURN(engine_, Engine::Open(std::move(engine), std::move(attachments)));
  queries_.SetAutoIndex(monitor_.Auto());
  if (learning_) {
    learning_->learner().SetTunedIndex(monitor_.Auto());
    learning_->Start();
  }
  hub_subscription_ = feed_.Subscribe([this](const Publication& publication) {
    if (publication.after->version() != publication.before->version()) hub_.Notify();
  });
  if (options_.eval_interval.count() > 0) {
    evaluator_ = std::jthread([this](const std::stop_token& stop) {
      EvaluatePeriodically(stop, ScheduleOf(options_), *engine_, feed_, monitor_, [this] {
        evaluation_part_.Update();
        AdoptAutoIndex();
      });
    });
  }
  if (options_.queries.tracked.all || !options_.queries.tracked.names.empty()) {
    row_keeper_ = std::jthread(
        [this](const std::stop_token& stop) { KeepTrackedRows(stop, *engine_, queries_); });
  }
  FitScratchSpace();
  for (const auto& publisher : publishers_) publisher->Start();
  scratch_fitter_ = std::jthread([this](const std::stop_token& stop) {
    while (Sleep(stop, kScratchInterval)) FitScratchSpace();
  });
  return absl::OkStatus();
}

absl::Status InMemory::PreparePublishers() {
  const PublishHost host{.feed = feed_,
                         .queries = queries_,
                         .learner = learner(),
                         .pin = [this] { return engine_->Pin(); },
                         .is_whole = [this] { return engine_->Status().whole; },
                         .scratch_limit = [this] { return publishing_scratch_limit_.load(); },
                         .give_way = [this] { dispatcher_->right_of_way().GiveWay(); }};
  ASSIGN_OR_RETURN(publishers_,
                   ListPublisher::ForEachSink(options_.publish, options_.engine.kafka, host));
  return absl::OkStatus();
}

void InMemory::AdoptAutoIndex() {
  const Index tuned = monitor_.Auto();
  if (tuned == queries_.auto_index()) return;
  spdlog::info("the index auto now stands for {}", tuned.Name());
  queries_.SetAutoIndex(tuned);
  if (learning_) learning_->learner().SetTunedIndex(tuned);
  hub_.Notify();
}

// Of the memory that the graph leaves, a third may be kept for later queries or spent on a batch's
// threads, a third on queries that run side by side, and a sixth on publishing. All shrink as the
// graph grows, so scratch space pauses ingest only when little more than one query's is left.
void InMemory::FitScratchSpace() {
  const size_t limit = options_.engine.memory_limit_bytes;
  if (limit == 0) return;
  size_t publishing_bytes = 0;
  for (const auto& publisher : publishers_) publishing_bytes += publisher->Status().memory_bytes;
  publishing_bytes_ = publishing_bytes;
  const size_t share =
      (limit - std::min(limit, engine_->Status().memory_bytes + LearningBytes())) / 3;
  if (!publishers_.empty()) publishing_scratch_limit_ = share / 2 / publishers_.size();
  ScorerPool& scorers = queries_.scorers();
  scorers.SetMemoryLimit(share);
  dispatcher_->LimitRunning(share / scorers.BytesOfOne(engine_->Pin()->id_limit()));
}

void InMemory::Drain() {
  evaluator_.request_stop();
  row_keeper_.request_stop();
  for (const auto& publisher : publishers_) publisher->RequestStop();
}

absl::Status InMemory::Stop(std::chrono::steady_clock::time_point deadline) {
  // The background jobs are not awaited first: a slow step of theirs must not cost the snapshot.
  evaluation_part_.Update();
  if (learning_) learning_->Hurry();
  return engine_->Stop(deadline);
}

void InMemory::EndJobs() {
  row_keeper_ = {};
  evaluator_ = {};
  scratch_fitter_ = {};
  publishers_.clear();
}

// The first that has an edge in each part of the range of ids.
absl::StatusOr<std::vector<std::string>> InMemory::SampleNodes(size_t most) {
  const GraphPtr graph = Pin();
  const uint64_t limit = graph->id_limit();
  std::vector<std::string> names;
  for (size_t part = 0; part < most; ++part) {
    NodeId node = limit * part / most;
    const NodeId end = std::min<uint64_t>(limit * (part + 1) / most, node + kSampleScan);
    while (node < end && graph->Degree(node) == 0) ++node;
    if (node < end) names.emplace_back(graph->Name(node));
  }
  return names;
}

}  // namespace

std::unique_ptr<MemoryBackend> MemoryBackend::Make(const ServiceOptions& options,
                                                   Monitor& monitor) {
  return std::make_unique<InMemory>(options, monitor);
}

}  // namespace linkcast
