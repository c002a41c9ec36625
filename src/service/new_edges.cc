#include "service/new_edges.h"

#include <algorithm>

namespace linkcast {

NewEdges::NewEdges(ChangeFeed& feed, const std::function<GraphPtr()>& pin, size_t max_edges)
    : max_edges_(max_edges), subscription_(feed.Subscribe(std::bind_front(&NewEdges::Hear, this))) {
  const MutexLock lock(mutex_);
  if (graph_ == nullptr) graph_ = pin();
}

void NewEdges::Hear(const Publication& publication) {
  const MutexLock lock(mutex_);
  graph_ = publication.after;
  if (publication.catching_up) return;
  for (const Change& change : publication.changes) {
    if (!change.is_new_edge()) continue;
    const Edge edge{change.source, change.target};
    if (kept_.size() < max_edges_) {
      kept_.emplace_back(seen_, edge);
    } else if (const uint64_t slot = random_.Below(seen_ + 1); slot < max_edges_) {
      kept_[slot] = {seen_, edge};
    }
    ++seen_;
  }
}

NewEdges::Window NewEdges::Take() {
  Window window;
  std::vector<std::pair<uint64_t, Edge>> kept;
  {
    const MutexLock lock(mutex_);
    window.graph = graph_;
    kept.swap(kept_);
    seen_ = 0;
  }
  std::ranges::sort(kept);
  window.edges.reserve(kept.size());
  for (const auto& [place, edge] : kept) window.edges.push_back(edge);
  return window;
}

}  // namespace linkcast
