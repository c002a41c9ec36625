// Everything that the daemon does, without a transport: the engine, queries, watched lists and
// evaluation. The gRPC and HTTP servers are thin faces on it. They can get an answer only through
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
#include "publish/publish_options.h"
#include "query/queries.h"
#include "query/recommender.h"
#include "query/watch_hub.h"
#include "service/call.h"
#include "service/dispatcher.h"
#include "service/edge_pages.h"
#include "service/engine.h"
#include "service/evaluation_part.h"
#include "service/learning_options.h"
#include "service/replies.h"

namespace linkcast {

class LearningJob;
class ListPublisher;

// Such as "0.1.0".
std::string_view Release();

struct ServiceOptions {
  EngineOptions engine;
  Queries::Options queries;
  MonitorOptions monitor;
  LearningOptions learning;
  PublishOptions publish;
  std::chrono::milliseconds eval_interval = std::chrono::minutes(5);  // Zero turns it off.
  size_t max_watched_lists = 10'000;
  size_t max_queries = 256;  // Those running and those waiting.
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
  absl::StatusOr<EdgePages> ListEdges(const absl::StatusOr<EdgesRequest>& request);

  // Replaces the problems that a transport has found with its token and TLS files.
  void SetAccessProblems(std::vector<std::string> problems);

  // The rest is for probes, metrics and the dashboard's figures, which are never shed.
  absl::StatusOr<GraphPtr> Pin() const;
  // `ready` is also false while draining.
  absl::StatusOr<EngineStatus> Status() const;
  absl::StatusOr<DaemonStatus> Summary() const;
  const ServiceOptions& options() const { return options_; }
  const Queries& queries() const { return queries_; }
  const Dispatcher& dispatcher() const { return dispatcher_; }
  const Learner* learner() const;  // Null while learning is off.
  const Monitor& monitor() const { return monitor_; }
  std::vector<PublishStatus> publishing() const;  // For each sink, once it is open.
  WatchHub::Stats watch_stats() const { return hub_.stats(); }

 private:
  absl::Status CheckOpen() const;
  absl::Status PreparePublishers();
  void AdoptAutoIndex();
  void FitScratchSpace();
  size_t LearningBytes() const;

  const ServiceOptions options_;
  Queries queries_;
  Monitor monitor_;
  EvaluationPart evaluation_part_{monitor_};
  ChangeFeed feed_;
  std::unique_ptr<LearningJob> learning_;  // Null while it is off.
  Recommender recommender_;
  LogLimiter rejection_log_;
  // What the publishers take, and what the scratch space of each may.
  std::atomic<size_t> publishing_bytes_ = 0;
  std::atomic<size_t> publishing_scratch_limit_ = SIZE_MAX;
  std::unique_ptr<Engine> engine_;  // Set before `open_`.
  std::atomic<bool> open_ = false;
  std::atomic<bool> draining_ = false;
  mutable Mutex access_mutex_;
  std::vector<std::string> access_problems_ ABSL_GUARDED_BY(access_mutex_);
  WatchHub hub_;
  ChangeFeed::Subscription hub_subscription_;
  Gate edge_streams_;
  Dispatcher dispatcher_;
  std::vector<std::unique_ptr<ListPublisher>> publishers_;  // Set before `open_`.
  std::jthread upkeep_;
  std::jthread evaluator_;
  std::jthread row_keeper_;
};

}  // namespace linkcast
