#include "service/service.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "base/threads.h"
#include "publish/list_publisher.h"
#include "service/background.h"
#include "service/learning_job.h"

namespace linkcast {
namespace {

// Each can keep an old version of the graph alive.
constexpr size_t kMaxEdgeStreams = 4;
constexpr std::chrono::milliseconds kUpkeepInterval{100};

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

}  // namespace

std::string_view Release() { return LINKCAST_VERSION; }

Service::Service(ServiceOptions options)
    : options_(std::move(options)),
      queries_(options_.queries),
      monitor_(options_.monitor),
      learning_(MakeLearningJob(options_, feed_)),
      recommender_(queries_, learner()),
      hub_(
          queries_, [this] { return engine_->Pin(); }, options_.max_watched_lists),
      edge_streams_(kMaxEdgeStreams, "ListEdges calls"),
      dispatcher_([this] { return Pin(); }, options_.max_queries) {}

Service::~Service() = default;

const Learner* Service::learner() const { return learning_ ? &learning_->learner() : nullptr; }

size_t Service::LearningBytes() const { return learning_ ? learning_->CountedBytes() : 0; }

absl::Status Service::Open() {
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
  upkeep_ = std::jthread([this](const std::stop_token& stop) {
    while (Sleep(stop, kUpkeepInterval)) {
      dispatcher_.DropAbandoned();
      FitScratchSpace();
    }
  });
  open_ = true;
  return absl::OkStatus();
}

absl::Status Service::PreparePublishers() {
  const PublishHost host{.feed = feed_,
                         .queries = queries_,
                         .learner = learner(),
                         .pin = [this] { return engine_->Pin(); },
                         .is_whole = [this] { return engine_->Status().whole; },
                         .scratch_limit = [this] { return publishing_scratch_limit_.load(); },
                         .give_way = [this] { dispatcher_.right_of_way().GiveWay(); }};
  ASSIGN_OR_RETURN(publishers_,
                   ListPublisher::ForEachSink(options_.publish, options_.engine.kafka, host));
  return absl::OkStatus();
}

std::vector<PublishStatus> Service::publishing() const {
  std::vector<PublishStatus> statuses;
  if (!open_) return statuses;
  statuses.reserve(publishers_.size());
  for (const auto& publisher : publishers_) statuses.push_back(publisher->Status());
  return statuses;
}

void Service::AdoptAutoIndex() {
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
void Service::FitScratchSpace() {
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
  dispatcher_.LimitRunning(share / scorers.BytesOfOne(engine_->Pin()->id_limit()));
}

void Service::SetAccessProblems(std::vector<std::string> problems) {
  const MutexLock lock(access_mutex_);
  access_problems_ = std::move(problems);
}

void Service::Drain() {
  draining_ = true;
  evaluator_.request_stop();
  row_keeper_.request_stop();
  for (const auto& publisher : publishers_) publisher->RequestStop();
}

absl::Status Service::Stop(std::chrono::steady_clock::time_point deadline) {
  // The background jobs are not awaited first: a slow step of theirs must not cost the snapshot.
  evaluation_part_.Update();
  if (learning_) learning_->Hurry();
  return engine_->Stop(deadline);
}

absl::Status Service::CheckOpen() const {
  if (open_) return absl::OkStatus();
  return absl::UnavailableError("the daemon is loading its state; try again shortly");
}

absl::StatusOr<GraphPtr> Service::Pin() const {
  RETURN_IF_ERROR(CheckOpen());
  return engine_->Pin();
}

absl::StatusOr<EngineStatus> Service::Status() const {
  RETURN_IF_ERROR(CheckOpen());
  EngineStatus status = engine_->Status();
  if (draining_) {
    status.ready = false;
    status.problems.emplace_back("the daemon is stopping");
  }
  for (const PublishStatus& sink : publishing()) {
    if (!sink.problem.empty()) status.problems.push_back(sink.problem);
  }
  const MutexLock lock(access_mutex_);
  status.problems.insert(status.problems.end(), access_problems_.begin(), access_problems_.end());
  return status;
}

absl::StatusOr<DaemonStatus> Service::Summary() const {
  // The graph is pinned second, so that it holds every event that is counted.
  ASSIGN_OR_RETURN(EngineStatus status, Status());
  const GraphPtr graph = engine_->Pin();
  DaemonStatus summary{
      .nodes = graph->node_count(),
      .edges = graph->edge_count(),
      .version = graph->version(),
      .counts = status.counts,
      .ready = status.ready,
      .problems = std::move(status.problems),
      .edge_mode = std::string(Name(engine_->input().edges)),
      .key_field = engine_->input().key_field,
      .default_index = options_.queries.default_index,
      .auto_index = queries_.auto_index().Name(),
      .work_budget = options_.queries.work_budget,
      .graph_bytes = status.memory_bytes,
      .release = std::string(Release()),
      .ranker = recommender_.RankerName(),
      .learning = std::string(kLearningModeNames[static_cast<size_t>(options_.learning.mode)])};
  if (learning_) {
    const LearningStatus learning = learner()->Status();
    summary.lessons = learning.lessons;
    summary.learning_backlog = learning.backlog;
  }
  if (status.kafka_source) summary.kafka_lag = status.kafka_lag;
  return summary;
}

}  // namespace linkcast
