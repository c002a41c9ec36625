#include "service/edge_pages.h"

#include <string>
#include <utility>

namespace linkcast {
namespace {

constexpr size_t kPageBytes = 256 << 10;
constexpr size_t kFramingBytesPerEdge = 6;

}  // namespace

EdgePages::EdgePages(GraphPtr graph, Gate::Pass pass)
    : graph_(std::move(graph)), pass_(std::move(pass)), left_(graph_->edge_count()) {}

EdgePage EdgePages::Next() {
  EdgePage page{.version = graph_->version(), .total = graph_->edge_count()};
  for (size_t bytes = 0; left_ > 0 && bytes < kPageBytes; --left_) {
    while (later_neighbors_.empty()) {
      source_ = next_source_++;
      graph_->ForEachNeighbor(source_, [&](NodeId neighbor) {
        if (neighbor > source_) later_neighbors_.push_back(neighbor);
      });
    }
    NamedPair& edge = page.edges.emplace_back();
    edge.source = graph_->Name(source_);
    edge.target = graph_->Name(later_neighbors_.back());
    later_neighbors_.pop_back();
    bytes += edge.source.size() + edge.target.size() + kFramingBytesPerEdge;
  }
  return page;
}

}  // namespace linkcast
