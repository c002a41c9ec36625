// Everything that the daemon does, without a transport, wherever its graph lives (see backend.h).
// The gRPC and HTTP servers are thin faces on it. They can get an answer only through
// the calls below, each of which is admitted, given a thread and counted.
//
// It exists before its state is loaded, so that the ports can be taken and probes answered first.
// Until Open() is done, calls that need the graph give kUnavailable. One thread calls Open(),
// Drain() and Stop(), in that order; any thread may call the rest.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <thread>
#include <vector>

#include "base/log_limiter.h"
#include "base/mutex.h"
#include "base/status.h"
#include "eval/monitor.h"
#include "service/backend.h"
#include "service/call.h"
#include "service/dispatcher.h"
#include "service/edge_pages.h"
#include "service/replies.h"
#include "service/service_options.h"

namespace linkcast {

// Such as "0.1.0".
std::string_view Release();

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

  // None of these blocks: each ends its Call, now or later.
  void Recommend(Call<RecommendRequest, RecommendedList> call);
  void BatchRecommend(Call<RecommendRequests, RecommendedLists> call);
  void TopK(Call<ListRequest, NamedList> call);
  void BatchTopK(Call<ListRequests, NamedLists> call);
  void Score(Call<ScoreRequest, NamedScores> call);
  // A TopK that also names some of the node's neighbours.
  void ViewNode(Call<ListRequest, NodeView> call);
  void ListEvaluations(Call<HistoryRequest, EvaluationHistory> call);
  // Ends once the events are durable.
  void Ingest(Call<Submission, Receipt> call);
  void GetStatus(Call<NoRequest, DaemonStatus> call);

  // The streams. A request that the transport has refused comes as its status, to be counted.
  absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> Watch(
      const absl::StatusOr<ListRequests>& requests, std::function<void()> wake);
  absl::StatusOr<std::unique_ptr<EdgePages>> ListEdges(const absl::StatusOr<EdgesRequest>& request);

  // Replaces the problems that a transport has found with its token and TLS files.
  void SetAccessProblems(std::vector<std::string> problems);

  // The rest is for probes, metrics and the dashboard's figures, which are never shed.
  absl::StatusOr<const Backend*> backend() const;
  absl::StatusOr<std::vector<std::string>> SampleNodes(size_t most);
  // `ready` is also false while draining.
  absl::StatusOr<EngineStatus> Status() const;
  absl::StatusOr<DaemonStatus> Summary() const;
  const ServiceOptions& options() const { return options_; }
  const Dispatcher& dispatcher() const { return dispatcher_; }
  const Monitor& monitor() const { return monitor_; }

 private:
  absl::Status CheckOpen() const;
  // Answers the call by that method of the backend.
  template <typename Request, typename Reply>
  void Query(Method method, Call<Request, Reply> call,
             absl::StatusOr<Reply> (Backend::*answer)(const Request&, const Cancelled&));

  const ServiceOptions options_;
  Monitor monitor_;
  const std::unique_ptr<Backend> backend_;
  LogLimiter rejection_log_;
  std::atomic<bool> open_ = false;
  std::atomic<bool> draining_ = false;
  mutable Mutex access_mutex_;
  std::vector<std::string> access_problems_ ABSL_GUARDED_BY(access_mutex_);
  Gate edge_streams_;
  Dispatcher dispatcher_;  // After all that its calls use.
  std::jthread upkeep_;
};

}  // namespace linkcast
