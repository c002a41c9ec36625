// Everything that the daemon does, without a transport: the engine, queries, watched lists and
// evaluation. The gRPC and HTTP servers are thin faces on it.
//
// It exists before its state is loaded, so that the ports can be taken and probes answered first.
// Until Open() is done, calls that need the graph give kUnavailable. One thread calls Open(),
// Drain() and Stop(), in that order; any thread may call the rest.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <memory>
#include <string_view>
#include <thread>

#include "base/log_limiter.h"
#include "base/status.h"
#include "eval/monitor.h"
#include "query/queries.h"
#include "query/watch_hub.h"
#include "service/call_metrics.h"
#include "service/engine.h"

namespace linkcast {

// Such as "0.1.0".
std::string_view Release();

struct ServiceOptions {
  EngineOptions engine;
  Queries::Options queries;
  MonitorOptions monitor;
  std::chrono::milliseconds eval_interval = std::chrono::minutes(5);  // Zero turns it off.
  size_t max_watched_lists = 10'000;
};

class Service {
 public:
  explicit Service(ServiceOptions options);
  ~Service();

  // Recovers the state, and starts ingest and the background jobs.
  absl::Status Open();
  // From here on the service says that it is not ready. It still answers.
  void Drain();
  // Saves the state. See Engine::Stop().
  absl::Status Stop(std::chrono::steady_clock::time_point deadline);

  // The newest version of the graph, to pass to queries().
  absl::StatusOr<GraphPtr> Pin() const;
  // `ready` is also false while draining.
  absl::StatusOr<EngineStatus> Status() const;

  absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> Watch(const v1::WatchRequest& request,
                                                                std::function<void()> wake);
  // Blocks until the events are durable. `request` is a serialized v1::IngestRequest, all of which
  // libprotobuf would refuse for one id that is not UTF-8.
  absl::Status Ingest(std::string_view request, v1::IngestResponse& response);
  absl::Status GetStatus(v1::GetStatusResponse& response) const;
  absl::Status ListEvaluations(const v1::ListEvaluationsRequest& request,
                               v1::ListEvaluationsResponse& response) const;

  const ServiceOptions& options() const { return options_; }
  Queries& queries() { return queries_; }
  CallMetrics& calls() { return calls_; }
  const Monitor& monitor() const { return monitor_; }
  WatchHub::Stats watch_stats() const { return hub_.stats(); }

 private:
  absl::Status CheckOpen() const;
  void AdoptAutoIndex();

  const ServiceOptions options_;
  CallMetrics calls_;
  Queries queries_;
  Monitor monitor_;
  LogLimiter rejection_log_;
  std::unique_ptr<Engine> engine_;  // Set before `open_`.
  std::atomic<bool> open_ = false;
  std::atomic<bool> draining_ = false;
  WatchHub hub_;
  std::jthread evaluator_;
  std::jthread row_keeper_;
};

}  // namespace linkcast
