// Gathers from the change feed the edges that temporal evaluation has to predict. Any thread may
// call Take().
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "base/mutex.h"
#include "base/random.h"
#include "graph/change_feed.h"

namespace linkcast {

class NewEdges {
 public:
  // The end of one window of temporal evaluation, and the start of the next.
  struct Window {
    GraphPtr graph;
    // Those added since the last window, oldest first: all of them, or a uniform sample. History
    // and catching up are left out. An edge may have been removed again, or appear twice.
    std::vector<Edge> edges;
  };

  // `pin` gives the newest version of the graph that `feed` is about.
  NewEdges(ChangeFeed& feed, const std::function<GraphPtr()>& pin, size_t max_edges = 200'000);

  Window Take();

 private:
  void Hear(const Publication& publication);

  const size_t max_edges_;
  Mutex mutex_;
  GraphPtr graph_ ABSL_GUARDED_BY(mutex_);  // The version that the edges lead to.
  // A reservoir sample of the `seen_` edges, each with its place among them.
  std::vector<std::pair<uint64_t, Edge>> kept_ ABSL_GUARDED_BY(mutex_);
  uint64_t seen_ ABSL_GUARDED_BY(mutex_) = 0;
  Random random_ ABSL_GUARDED_BY(mutex_){0};
  ChangeFeed::Subscription subscription_;
};

}  // namespace linkcast
