#include "service/service.h"

#include <utility>

#include "base/threads.h"
#include "service/memory_backend.h"
#include "service/store_backend.h"

namespace linkcast {
namespace {

// Each can keep an old version of the graph alive, or scan a whole store.
constexpr size_t kMaxEdgeStreams = 4;
constexpr std::chrono::milliseconds kUpkeepInterval{100};

std::unique_ptr<Backend> MakeBackend(const ServiceOptions& options, Monitor& monitor) {
  if (options.store) return MakeStoreBackend(options, monitor);
  return MemoryBackend::Make(options, monitor);
}

}  // namespace

std::string_view Release() { return LINKCAST_VERSION; }

Service::Service(ServiceOptions options)
    : options_(std::move(options)),
      monitor_(options_.monitor),
      backend_(MakeBackend(options_, monitor_)),
      edge_streams_(kMaxEdgeStreams, "ListEdges calls"),
      dispatcher_([this] { return CheckOpen(); }, options_.max_queries) {}

Service::~Service() { backend_->EndJobs(); }

absl::Status Service::Open() {
  RETURN_IF_ERROR(backend_->Open(dispatcher_));
  upkeep_ = std::jthread([this](const std::stop_token& stop) {
    while (Sleep(stop, kUpkeepInterval)) dispatcher_.DropAbandoned();
  });
  open_ = true;
  return absl::OkStatus();
}

void Service::SetAccessProblems(std::vector<std::string> problems) {
  const MutexLock lock(access_mutex_);
  access_problems_ = std::move(problems);
}

void Service::Drain() {
  draining_ = true;
  backend_->Drain();
}

absl::Status Service::Stop(std::chrono::steady_clock::time_point deadline) {
  return backend_->Stop(deadline);
}

absl::Status Service::CheckOpen() const {
  if (open_) return absl::OkStatus();
  return absl::UnavailableError("the daemon is loading its state; try again shortly");
}

absl::StatusOr<const Backend*> Service::backend() const {
  RETURN_IF_ERROR(CheckOpen());
  return backend_.get();
}

absl::StatusOr<std::vector<std::string>> Service::SampleNodes(size_t most) {
  RETURN_IF_ERROR(CheckOpen());
  return backend_->SampleNodes(most);
}

absl::StatusOr<EngineStatus> Service::Status() const {
  RETURN_IF_ERROR(CheckOpen());
  EngineStatus status = backend_->Status();
  if (draining_) {
    status.ready = false;
    status.problems.emplace_back("the daemon is stopping");
  }
  for (const PublishStatus& sink : backend_->Publishing()) {
    if (!sink.problem.empty()) status.problems.push_back(sink.problem);
  }
  const MutexLock lock(access_mutex_);
  status.problems.insert(status.problems.end(), access_problems_.begin(), access_problems_.end());
  return status;
}

absl::StatusOr<DaemonStatus> Service::Summary() const {
  // The size comes second, so that it holds every event that is counted.
  ASSIGN_OR_RETURN(EngineStatus status, Status());
  const GraphSize size = backend_->Size();
  const InputOptions input = backend_->Input();
  DaemonStatus summary{
      .nodes = size.nodes,
      .edges = size.edges,
      .version = size.version,
      .counts = status.counts,
      .ready = status.ready,
      .problems = std::move(status.problems),
      .edge_mode = std::string(Name(input.edges)),
      .key_field = input.key_field,
      .default_index = options_.queries.default_index,
      .auto_index = backend_->AutoIndex().Name(),
      .work_budget = options_.queries.work_budget,
      .graph_bytes = status.memory_bytes,
      .release = std::string(Release()),
      .ranker = backend_->RankerName(),
      .learning = std::string(kLearningModeNames[static_cast<size_t>(options_.learning.mode)])};
  if (const std::optional<LearningStatus> learning = backend_->Learning()) {
    summary.lessons = learning->lessons;
    summary.learning_backlog = learning->backlog;
  }
  if (status.kafka_source) summary.kafka_lag = status.kafka_lag;
  return summary;
}

}  // namespace linkcast
