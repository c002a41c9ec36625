#include "service/service.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "event/protobuf_codec.h"
#include "service/background.h"

namespace linkcast {
namespace {

constexpr int kMaxReportedRejections = 10;

template <typename Response>
void SetCounts(const EventCounts& counts, Response& response) {
  response.set_added(counts.added);
  response.set_removed(counts.removed);
  response.set_duplicates(counts.duplicates);
  response.set_absent(counts.absent);
  response.set_self_loops(counts.self_loops);
  response.set_unknown_keys(counts.unknown_keys);
  response.set_ignored(counts.ignored);
  response.set_rejected(counts.rejected);
}

void Describe(const IndexResult& result, v1::IndexResult& message) {
  using Message = v1::IndexResult;
  using Setter = void (Message::*)(double);
  const auto set = [&](const std::optional<Estimate>& estimate, Setter value, Setter error) {
    if (!estimate) return;
    (message.*value)(estimate->value);
    (message.*error)(estimate->standard_error);
  };
  message.set_index(result.index);
  message.set_chosen(result.chosen);
  set(result.auc, &Message::set_auc, &Message::set_auc_stderr);
  set(result.matched_auc, &Message::set_matched_auc, &Message::set_matched_auc_stderr);
  set(result.recall, &Message::set_recall_at_k, &Message::set_recall_at_k_stderr);
  set(result.precision, &Message::set_precision_at_k, &Message::set_precision_at_k_stderr);
  set(result.mrr, &Message::set_mrr, &Message::set_mrr_stderr);
  set(result.zero_share, &Message::set_zero_share, &Message::set_zero_share_stderr);
  message.set_drift(result.drift);
  if (result.drift_baseline) message.set_drift_baseline(*result.drift_baseline);
}

void Describe(const Evaluation& evaluation, v1::Evaluation& message) {
  message.set_time_ms(evaluation.time_ms);
  message.mutable_protocol()->assign(ProtocolName(evaluation.protocol));
  message.set_version(evaluation.version);
  message.set_nodes(evaluation.nodes);
  message.set_edges(evaluation.edges);
  message.set_k(evaluation.k);
  for (const IndexResult& result : evaluation.results) Describe(result, *message.add_results());
  Describe(evaluation.baseline, *message.mutable_baseline());
  message.set_round(evaluation.sequence);
  message.set_held_out(evaluation.held_out);
  if (const std::optional<double> share = evaluation.unseen_share()) {
    message.set_unseen_share(*share);
  }
  message.set_shortfall(evaluation.shortfall);
  message.set_cpu_seconds(evaluation.cpu_seconds);
}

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
      hub_(queries_, [this] { return engine_->Pin(); }, options_.max_watched_lists) {}

Service::~Service() {
  if (engine_) engine_->SetVersionListener(nullptr);
}

absl::Status Service::Open() {
  ASSIGN_OR_RETURN(engine_, Engine::Open(options_.engine));
  if (const absl::Status restored = monitor_.Restore(engine_->EvaluationState()); !restored.ok()) {
    spdlog::error("the evaluation history starts afresh: {}", Message(restored));
  }
  queries_.SetAutoIndex(monitor_.Auto());
  engine_->SetVersionListener([this] { hub_.Notify(); });
  if (options_.eval_interval.count() > 0) {
    evaluator_ = std::jthread([this](const std::stop_token& stop) {
      EvaluatePeriodically(stop, ScheduleOf(options_), *engine_, monitor_,
                           [this] { AdoptAutoIndex(); });
    });
  }
  if (options_.queries.tracked.all || !options_.queries.tracked.names.empty()) {
    row_keeper_ = std::jthread(
        [this](const std::stop_token& stop) { KeepTrackedRows(stop, *engine_, queries_); });
  }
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
  engine_->SetEvaluationState(monitor_.Save());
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

absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> Service::Watch(
    const v1::WatchRequest& request, std::function<void()> wake) {
  RETURN_IF_ERROR(CheckOpen());
  return hub_.Subscribe(request, std::move(wake));
}

absl::Status Service::Ingest(std::string_view request, v1::IngestResponse& response) {
  RETURN_IF_ERROR(CheckOpen());
  EventBatch batch;
  const auto report = [&](size_t position, const absl::Status& reason) {
    if (response.rejections_size() == kMaxReportedRejections) return;
    v1::RejectedEvent& rejection = *response.add_rejections();
    rejection.set_position(position);
    rejection.mutable_reason()->assign(Message(reason));
  };
  RETURN_IF_ERROR(DecodeIngestRequest(request, batch, report));
  RETURN_IF_ERROR(CheckCount("events", batch.size() + batch.skipped().rejected, 0,
                             options_.queries.limits.max_ingest_events));
  ASSIGN_OR_RETURN(const IngestResult result, engine_->Ingest(batch.events(), batch.skipped()));
  for (const v1::RejectedEvent& rejection : response.rejections()) {
    if (!rejection_log_.Admit()) break;
    spdlog::warn("rejected event {} of an Ingest call: {}", rejection.position(),
                 rejection.reason());
  }
  response.set_version(result.version);
  SetCounts(result.counts, response);
  return absl::OkStatus();
}

absl::Status Service::GetStatus(v1::GetStatusResponse& response) const {
  // The graph is pinned second, so that it holds every event that is counted.
  ASSIGN_OR_RETURN(const EngineStatus status, Status());
  const GraphPtr graph = engine_->Pin();
  response.set_nodes(graph->node_count());
  response.set_edges(graph->edge_count());
  response.set_version(graph->version());
  SetCounts(status.counts, response);
  response.set_ready(status.ready);
  for (const std::string& problem : status.problems) response.add_problems(problem);
  if (status.kafka_source) response.set_kafka_lag(status.kafka_lag);
  response.mutable_edge_mode()->assign(Name(engine_->input().edges));
  response.set_key_field(engine_->input().key_field);
  response.set_default_index(options_.queries.default_index);
  response.set_auto_index(queries_.auto_index().Name());
  response.set_work_budget(options_.queries.work_budget);
  response.set_graph_bytes(status.memory_bytes);
  response.mutable_release()->assign(Release());
  return absl::OkStatus();
}

absl::Status Service::ListEvaluations(const v1::ListEvaluationsRequest& request,
                                      v1::ListEvaluationsResponse& response) const {
  RETURN_IF_ERROR(CheckOpen());
  const std::vector<Evaluation> history = monitor_.History();
  const size_t count =
      request.limit() == 0 ? history.size() : std::min<size_t>(request.limit(), history.size());
  for (const Evaluation& evaluation : std::span(history).last(count)) {
    Describe(evaluation, *response.add_evaluations());
  }
  return absl::OkStatus();
}

}  // namespace linkcast
