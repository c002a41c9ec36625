// Where a daemon's graph lives, with all that depends on that: ingest, queries and the background
// jobs. The Service stands in front, and admits, schedules and counts the calls.
//
// One thread calls Open(), Drain(), Stop() and EndJobs(), in that order. Once Open() has succeeded,
// any thread may call the rest. What a backend cannot do gives kUnimplemented, with the reason.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "learn/learner.h"
#include "publish/publish_options.h"
#include "query/cost.h"
#include "query/recommendations.h"
#include "query/requests.h"
#include "query/watch_hub.h"
#include "service/dispatcher.h"
#include "service/edge_pages.h"
#include "service/engine.h"
#include "service/replies.h"
#include "shard/store_totals.h"

namespace linkcast {

// What queries and learning hold beside the graph.
struct WorkingSet {
  RowCache::Stats rows;
  WatchHub::Stats watch;
  size_t scratch_bytes = 0;
  size_t learning_bytes = 0;
};

// `publishers` are pointers to ListPublishers.
std::vector<PublishStatus> StatusOfEach(const auto& publishers) {
  std::vector<PublishStatus> statuses;
  statuses.reserve(publishers.size());
  for (const auto& publisher : publishers) statuses.push_back(publisher->Status());
  return statuses;
}

class Backend {
 public:
  virtual ~Backend() = default;

  // Starts ingest and the background jobs. They may use `dispatcher` until EndJobs().
  virtual absl::Status Open(Dispatcher& dispatcher) = 0;
  // The daemon is about to stop. It still answers.
  virtual void Drain() = 0;
  // Stops ingest, and saves what it can by `deadline`.
  virtual absl::Status Stop(std::chrono::steady_clock::time_point deadline) = 0;
  virtual void EndJobs() = 0;

  // The request need not be valid. These never wait.
  virtual Cost CostOf(const RecommendRequest& request) const = 0;
  virtual Cost CostOf(const RecommendRequests& requests) const = 0;
  virtual Cost CostOf(const ListRequest& request) const = 0;
  virtual Cost CostOf(const ListRequests& requests) const = 0;
  virtual Cost CostOf(const ScoreRequest& request) const = 0;

  virtual absl::StatusOr<RecommendedList> Recommend(const RecommendRequest& request,
                                                    const Cancelled& cancelled) = 0;
  virtual absl::StatusOr<RecommendedLists> BatchRecommend(const RecommendRequests& requests,
                                                          const Cancelled& cancelled) = 0;
  virtual absl::StatusOr<NamedList> TopK(const ListRequest& request,
                                         const Cancelled& cancelled) = 0;
  virtual absl::StatusOr<NamedLists> BatchTopK(const ListRequests& requests,
                                               const Cancelled& cancelled) = 0;
  virtual absl::StatusOr<NamedScores> Score(const ScoreRequest& request,
                                            const Cancelled& cancelled) = 0;
  virtual absl::StatusOr<NodeView> ViewNode(const ListRequest& request, size_t most_neighbors,
                                            const Cancelled& cancelled) = 0;
  // Up to that many nodes that have an edge, for a user to start from.
  virtual absl::StatusOr<std::vector<std::string>> SampleNodes(size_t most) = 0;

  // See Engine::Ingest().
  virtual absl::StatusOr<IngestResult> Ingest(const EventBatch& batch) = 0;
  virtual absl::StatusOr<std::unique_ptr<WatchHub::Subscription>> Watch(
      const ListRequests& requests, std::function<void()> wake) = 0;
  // The pages keep `pass` for as long as they last.
  virtual absl::StatusOr<std::unique_ptr<EdgePages>> ListEdges(EdgesRequest request,
                                                               Gate::Pass pass) = 0;

  // Brings Status() and Size() up to date, if they can lag. It waits half a second at most.
  virtual void Refresh() const = 0;
  // The rest never waits. A Size() that is asked for later holds every event that Status() counts.
  virtual EngineStatus Status() const = 0;
  virtual GraphSize Size() const = 0;
  // How events are read, with what the flags left unset taken from the graph's own settings.
  virtual InputOptions Input() const = 0;
  virtual Index AutoIndex() const = 0;
  virtual std::string RankerName() const = 0;
  virtual std::optional<LearningStatus> Learning() const = 0;  // Nothing while it is off.
  virtual std::vector<Evaluation> LearningHistory() const = 0;
  virtual std::vector<PublishStatus> Publishing() const = 0;  // For each sink.
  virtual WorkingSet Working() const = 0;
};

}  // namespace linkcast
