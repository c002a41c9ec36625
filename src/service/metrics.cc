#include "service/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <utility>
#include <vector>

#include "base/clock.h"
#include "learn/learner.h"

namespace linkcast {
namespace {

using Labels = std::vector<prometheus::ClientMetric::Label>;
using prometheus::MetricType;

class Page {
 public:
  void Gauge(std::string_view name, std::string_view help, double value, Labels labels = {}) {
    Series(name, help, MetricType::Gauge, std::move(labels)).gauge.value = value;
  }
  void Counter(std::string_view name, std::string_view help, double value, Labels labels = {}) {
    Series(name, help, MetricType::Counter, std::move(labels)).counter.value = value;
  }

  prometheus::ClientMetric& Series(std::string_view name, std::string_view help, MetricType type,
                                   Labels labels) {
    auto family = std::ranges::find(families_, name, &prometheus::MetricFamily::name);
    if (family == families_.end()) {
      family = families_.insert(family, {std::string(name), std::string(help), type, {}});
    }
    prometheus::ClientMetric& series = family->metric.emplace_back();
    series.label = std::move(labels);
    return series;
  }

  std::string Text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

double Seconds(auto duration) { return std::chrono::duration<double>(duration).count(); }

void AddProcess(Page& page) {
  page.Gauge("linkcast_build_info", "The release of linkcast.", 1,
             {{"version", std::string(Release())}});
  page.Counter("process_cpu_seconds_total", "CPU time that the process has used.",
               ProcessCpuSeconds());
  size_t mapped_pages = 0;
  size_t resident_pages = 0;
  if (std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages) {
    page.Gauge("process_resident_memory_bytes", "Memory that the process holds.",
               resident_pages * sysconf(_SC_PAGESIZE));
  }
}

void AddGraph(const GraphSize& size, const EngineStatus& status, Page& page) {
  page.Gauge("linkcast_nodes", "Nodes that have an edge.", size.nodes);
  page.Gauge("linkcast_edges", "Edges in the graph.", size.edges);
  page.Gauge("linkcast_graph_version", "Edge additions and removals so far.", size.version);
  page.Gauge("linkcast_graph_bytes", "Memory of the graph and its bookkeeping.",
             status.memory_bytes);
  page.Gauge("linkcast_ingest_paused", "Whether ingest is paused at the memory limit.",
             status.paused);
  for (const EventCountField& field : kEventCountFields) {
    page.Counter("linkcast_events_total", "Events over the life of the state, by what they did.",
                 status.counts.*field.member, {{"result", std::string(field.label)}});
  }
}

void AddKafkaAndDisk(const EngineStatus& status, Page& page) {
  page.Gauge("linkcast_kafka_lag", "Kafka offsets not yet applied, over all partitions.",
             status.kafka_lag);
  if (status.kafka_source) {
    page.Gauge("linkcast_kafka_connected", "Whether a broker answers.", status.kafka_connected);
    page.Gauge("linkcast_kafka_gap", "Whether consuming has stopped at a gap in a topic.",
               status.kafka_gap);
  }
  for (const auto& [result, count] :
       {std::pair{"ok", status.snapshots_written}, {"failed", status.snapshots_failed}}) {
    page.Counter("linkcast_snapshots_total", "Attempts to write a snapshot.", count,
                 {{"result", result}});
  }
  if (status.last_snapshot) {
    page.Gauge("linkcast_snapshot_timestamp_seconds", "When the newest snapshot was taken.",
               Seconds(status.last_snapshot->time_since_epoch()));
  }
  page.Counter("linkcast_log_failures_total", "Failed writes of the write-ahead log.",
               status.log_failures);
  page.Gauge("linkcast_disk_trouble", "Whether the latest write to the state folder failed.",
             status.disk_trouble);
}

void AddPublishing(const PublishStatus& status, Page& page) {
  const std::string sink(status.sink);
  page.Gauge("linkcast_publish_oldest_list_age_seconds",
             "How long ago this replica's published lists were all known to be current.",
             Seconds(status.oldest_list_age), {{"sink", sink}});
  page.Gauge("linkcast_publish_share", "The part of all users that this replica publishes.",
             status.share, {{"sink", sink}});
  for (const auto& [result, count] : {std::pair{"written", status.counts.written},
                                      {"unchanged", status.counts.unchanged},
                                      {"deleted", status.counts.deleted}}) {
    page.Counter("linkcast_published_lists_total", "Lists that were due, by what became of them.",
                 count, {{"sink", sink}, {"result", result}});
  }
}

void AddLatency(const std::string& method, const MethodMetrics& metrics, Page& page) {
  auto& histogram = page.Series("linkcast_request_duration_seconds",
                                "Time from a call's arrival to its successful answer.",
                                MetricType::Histogram, {{"method", method}})
                        .histogram;
  for (size_t i = 0; i < metrics.by_latency.size(); ++i) {
    histogram.sample_count += metrics.by_latency[i];
    histogram.bucket.push_back(
        {histogram.sample_count, i < kLatencyBoundsSeconds.size()
                                     ? kLatencyBoundsSeconds[i]
                                     : std::numeric_limits<double>::infinity()});
  }
  histogram.sample_sum = static_cast<double>(metrics.nanoseconds) * 1e-9;
}

void AddCalls(const Dispatcher& dispatcher, Page& page) {
  const CallMetrics& calls = dispatcher.metrics();
  for (size_t i = 0; i < kMethods.size(); ++i) {
    const std::string method(kMethods[i].name);
    for (size_t number = 0; number < MethodMetrics::kCodes; ++number) {
      const auto code = static_cast<absl::StatusCode>(number);
      const uint64_t count = calls.methods[i].by_code[number];
      // Prometheus misses the first rise of a series that did not start at zero.
      const bool always =
          code == absl::StatusCode::kOk || code == absl::StatusCode::kResourceExhausted;
      if (count == 0 && !always) continue;
      page.Counter("linkcast_requests_total", "Calls, by status code.", count,
                   {{"method", method}, {"code", absl::StatusCodeToString(code)}});
    }
    if (kMethods[i].kind != MethodInfo::kStream) AddLatency(method, calls.methods[i], page);
  }
  page.Gauge("linkcast_queries_in_flight", "Queries that are running or waiting for a thread.",
             dispatcher.queries_in_flight());
}

void AddRows(const RowCache::Stats& rows, const WatchHub::Stats& watch, Page& page) {
  for (const auto& [method, count] :
       {std::pair{"incremental", rows.incremental_updates}, {"recompute", rows.recomputations}}) {
    page.Counter("linkcast_row_updates_total", "Times that a tracked row was brought up to date.",
                 count, {{"method", method}});
  }
  page.Counter("linkcast_row_evictions_total", "Rows dropped to stay within the memory budget.",
               rows.evictions);
  page.Gauge("linkcast_tracked_rows", "Rows that are maintained incrementally.", rows.rows);
  page.Gauge("linkcast_tracked_row_bytes", "Memory of the tracked rows.", rows.memory_bytes);
  page.Gauge("linkcast_watched_lists", "Lists that Watch calls keep up to date.", watch.lists);
  page.Counter("linkcast_watch_updates_total", "Changes of watched lists.", watch.updates);
}

void AddResult(const IndexResult& result, Protocol protocol, Page& page) {
  for (const Figure& figure : FiguresOf(protocol)) {
    const std::optional<Estimate>& estimate = result.*figure.member;
    if (!estimate) continue;
    const FigureMetric& metric = figure.metric;
    Labels labels;
    for (const auto& [name, value] : metric.Labels(result.index, protocol)) {
      labels.push_back({std::string(name), std::string(value)});
    }
    page.Gauge(metric.name, metric.help, estimate->value, labels);
    if (figure.shows_error) {
      page.Gauge(fmt::format("{}_stderr", metric.name),
                 fmt::format("The standard error of {}.", metric.name), estimate->standard_error,
                 labels);
    }
  }
}

void AddLearning(const LearningStatus& status, size_t bytes, Page& page) {
  for (IndexResult result : status.lately.results) {
    // The series of these two figures are those of the periodic evaluation.
    result.mrr.reset();
    if (const std::optional<Estimate> auc = std::exchange(result.auc, std::nullopt)) {
      page.Gauge("linkcast_link_auc",
                 "The chance that the model scores a new link's target above a random stranger.",
                 auc->value);
    }
    AddResult(result, Protocol::kStream, page);
    page.Gauge("linkcast_serving", "Whether Recommend serves this ranker.",
               result.index == status.serving, {{"ranker", result.index}});
  }
  page.Gauge("linkcast_link_drift", "Whether linkcast_link_auc has fallen below its baseline.",
             status.drift);
  page.Counter("linkcast_trials_total", "New links on which the rankers were tested.",
               status.lately.held_out);
  page.Counter("linkcast_lessons_total", "New links that the model has learned from.",
               status.lessons);
  page.Counter("linkcast_dump_follows_total", "Follows that came in order of id, as from a dump.",
               status.dump_follows);
  page.Counter("linkcast_model_divergences_total", "Times that training diverged and began anew.",
               status.divergences);
  page.Gauge("linkcast_learning_backlog", "Changes that the learner has yet to take in.",
             status.backlog);
  page.Gauge("linkcast_learning_bytes", "Memory of recent activity, the backlog and their scratch.",
             bytes);
}

void AddEvaluations(const Service& service, const Index& auto_index, Page& page) {
  const ServiceOptions& options = service.options();
  page.Gauge("linkcast_auto_index_info", "The index that auto stands for.", 1,
             {{"index", auto_index.Name()}});
  // Saved figures would never be brought up to date.
  if (options.eval_interval.count() == 0) return;
  page.Gauge("linkcast_evaluation_interval_seconds", "The time between evaluations.",
             Seconds(options.eval_interval));

  std::vector<std::string> indices;
  for (const IndexChoice& choice : options.monitor.indices) {
    const std::string& index = indices.emplace_back(ChoiceName(choice));
    page.Gauge("linkcast_drift", "Whether the temporal AUC has fallen below its baseline.",
               service.monitor().Drifting(index), {{"index", index}});
  }
  for (const Protocol kind : {Protocol::kRandom, Protocol::kTemporal}) {
    const std::optional<Evaluation> latest = service.monitor().Latest(kind);
    if (!latest) continue;
    const std::string protocol(ProtocolName(kind));
    page.Gauge("linkcast_evaluation_timestamp_seconds", "When the published figures were measured.",
               Seconds(std::chrono::milliseconds(latest->time_ms)), {{"protocol", protocol}});
    for (const IndexResult& result : latest->results) {
      if (std::ranges::count(indices, result.index) > 0) AddResult(result, kind, page);
    }
    if (latest->baseline.auc) {
      page.Gauge("linkcast_baseline_auc", "The AUC of ranking by the product of the degrees.",
                 latest->baseline.auc->value, {{"protocol", protocol}});
    }
    if (const std::optional<double> share = latest->unseen_share()) {
      page.Gauge("linkcast_unseen_edge_ratio", "The share of new edges that have a new end.",
                 *share);
    }
  }
}

}  // namespace

std::string RenderMetrics(const Service& service) {
  Page page;
  const Backend* const backend = service.backend().value_or(nullptr);
  if (backend != nullptr) backend->Refresh();
  const WorkingSet working = backend != nullptr ? backend->Working() : WorkingSet();
  const absl::StatusOr<EngineStatus> status = service.Status();
  page.Gauge("linkcast_ready", "Whether the daemon has caught up and is not stopping.",
             status.ok() && status->ready);
  page.Gauge("linkcast_problems", "The number of problems that the status and /readyz list.",
             status.ok() ? status->problems.size() : 0);
  if (backend != nullptr) {
    if (const std::optional<LearningStatus> learning = backend->Learning()) {
      AddLearning(*learning, working.learning_bytes, page);
    }
    AddGraph(backend->Size(), *status, page);
    AddKafkaAndDisk(*status, page);
    AddEvaluations(service, backend->AutoIndex(), page);
    for (const PublishStatus& sink : backend->Publishing()) AddPublishing(sink, page);
  }
  AddRows(working.rows, working.watch, page);
  page.Gauge("linkcast_scratch_bytes", "Memory that queries work in.", working.scratch_bytes);
  AddCalls(service.dispatcher(), page);
  AddProcess(page);
  return page.Text();
}

}  // namespace linkcast
