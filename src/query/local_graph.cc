#include "query/local_graph.h"

#include <utility>

#include "base/clock.h"
#include "eval/tuning.h"

namespace linkcast {
namespace {

// As a daemon that catches up does, so that the learner's backlog never takes much at once.
constexpr size_t kChangesInAPublication = size_t{1} << 16;
// For one PrepareToRecommend(). Past it, links are sampled.
constexpr LearningSeconds kLearningAllowed = {.lessons = 20, .trials = 5};

}  // namespace

LocalGraph::LocalGraph(EdgeMode mode, Queries::Options options) : queries_(std::move(options)) {
  graph_.SetEdgeMode(mode);
  graph_.Publish();
}

EventCounts LocalGraph::Apply(const std::function<std::span<const Event>()>& next) {
  const MutexLock lock(writer_mutex_);
  EventCounts counts;
  for (std::span<const Event> events = next(); !events.empty(); events = next()) {
    learning_ |= events[0].time_ms != kNoTime;
    counts += graph_.Apply(events, learning_ ? &unpublished_ : nullptr);
    if (unpublished_.size() >= kChangesInAPublication) Publish();
  }
  Publish();
  return counts;
}

void LocalGraph::Publish() {
  GraphPtr before = graph_.Pin();
  GraphPtr after = graph_.Publish();
  if (unpublished_.empty()) return;
  learner_.Hear({std::move(before), std::move(after), unpublished_, WallTimeMs()});
  unpublished_.clear();
}

absl::Status LocalGraph::KeepAutoTuned(const Cancelled& cancelled) {
  const MutexLock lock(tuning_mutex_);
  const GraphPtr graph = Pin();
  if (tuned_version_ && graph->version() - *tuned_version_ <= graph->edge_count() / 10) {
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const Tuning tuning, Tune(graph, {.current = queries_.auto_index(),
                                                     .threads = queries_.options().batch_threads,
                                                     .cancelled = cancelled}));
  queries_.SetAutoIndex(tuning.index);
  learner_.SetTunedIndex(tuning.index);
  tuned_version_ = graph->version();
  return absl::OkStatus();
}

absl::Status LocalGraph::PrepareToRecommend(const Cancelled& cancelled) {
  if (learner_.backlog() > 0) learner_.Work(kLearningAllowed, cancelled);
  return learner_.Best() == nullptr ? KeepAutoTuned(cancelled) : absl::OkStatus();
}

}  // namespace linkcast
