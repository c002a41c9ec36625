// A graph and all that answers queries on it, for a program that holds the graph itself. The daemon
// tunes and learns on threads of its own; here, that is done when an answer needs it. Thread-safe.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "base/cancel.h"
#include "base/mutex.h"
#include "base/status.h"
#include "event/edge_mode.h"
#include "event/event.h"
#include "graph/graph.h"
#include "learn/learner.h"
#include "query/queries.h"
#include "query/recommender.h"

namespace linkcast {

class LocalGraph {
 public:
  LocalGraph(EdgeMode mode, Queries::Options options);

  // Applies the batches that `next` gives, up to an empty one, and publishes the result. Learning
  // begins with the first batch that has times, and costs nothing until then.
  EventCounts Apply(const std::function<std::span<const Event>()>& next);
  GraphPtr Pin() const { return graph_.Pin(); }

  // Tunes "auto", unless that was done since a tenth of the graph last changed.
  absl::Status KeepAutoTuned(const Cancelled& cancelled);
  // Learns from the events that are new since the last call, and keeps "auto" tuned while it
  // serves.
  absl::Status PrepareToRecommend(const Cancelled& cancelled);

  Queries& queries() { return queries_; }
  const Recommender& recommender() const { return recommender_; }

 private:
  void Publish() ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_mutex_);

  Mutex writer_mutex_;
  Graph graph_;  // Only Pin() may be called without that mutex.
  bool learning_ ABSL_GUARDED_BY(writer_mutex_) = false;
  std::vector<Change> unpublished_ ABSL_GUARDED_BY(writer_mutex_);

  Queries queries_;
  Learner learner_{{}};
  const Recommender recommender_{queries_, &learner_};

  Mutex tuning_mutex_;
  std::optional<uint64_t> tuned_version_ ABSL_GUARDED_BY(tuning_mutex_);
};

}  // namespace linkcast
