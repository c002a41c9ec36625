#include "service/service.h"

#include <spdlog/spdlog.h>

#include <utility>

#include "base/threads.h"
#include "service/background.h"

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

}  // namespace

std::string_view Release() { return LINKCAST_VERSION; }

Service::Service(ServiceOptions options)
    : options_(std::move(options)),
      queries_(options_.queries),
      monitor_(options_.monitor),
      hub_(
          queries_, [this] { return engine_->Pin(); }, options_.max_watched_lists),
      edge_streams_(kMaxEdgeStreams, "ListEdges calls"),
      dispatcher_([this] { return Pin(); }, options_.max_queries) {}

absl::Status Service::Open() {
  ASSIGN_OR_RETURN(engine_,
                   Engine::Open(options_.engine, {.parts = {&evaluation_part_}, .feed = &feed_}));
  queries_.SetAutoIndex(monitor_.Auto());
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
  upkeep_ = std::jthread([this](const std::stop_token& stop) {
    while (Sleep(stop, kUpkeepInterval)) dispatcher_.DropAbandoned();
  });
  open_ = true;
  return absl::OkStatus();
}

void Service::AdoptAutoIndex() {
  const Index tuned = monitor_.Auto();
  if (tuned == queries_.auto_index()) return;
  spdlog::info("the index auto now stands for {}", tuned.Name());
  queries_.SetAutoIndex(tuned);
  hub_.Notify();
}

void Service::Drain() {
  draining_ = true;
  evaluator_.request_stop();
  row_keeper_.request_stop();
}

absl::Status Service::Stop(std::chrono::steady_clock::time_point deadline) {
  // The background jobs are not awaited first: a slow step of theirs must not cost the snapshot.
  evaluation_part_.Update();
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
  return status;
}

absl::StatusOr<DaemonStatus> Service::Summary() const {
  // The graph is pinned second, so that it holds every event that is counted.
  ASSIGN_OR_RETURN(EngineStatus status, Status());
  const GraphPtr graph = engine_->Pin();
  DaemonStatus summary{.nodes = graph->node_count(),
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
                       .release = std::string(Release())};
  if (status.kafka_source) summary.kafka_lag = status.kafka_lag;
  return summary;
}

}  // namespace linkcast
