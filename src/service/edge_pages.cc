#include "service/edge_pages.h"

#include <string>
#include <utility>

namespace linkcast {
namespace {

constexpr size_t kPageBytes = 256 << 10;
constexpr size_t kFramingBytesPerEdge = 6;

}  // namespace

EdgePages::EdgePages(GraphPtr graph, EdgesRequest request, Gate::Pass pass)
    : graph_(std::move(graph)),
      pass_(std::move(pass)),
      directed_(request.follows && graph_->is_directed()),
      left_(total()) {}

EdgePage EdgePages::Next() {
  EdgePage page{.version = graph_->version(), .total = total(), .directed = directed_};
  for (size_t bytes = 0; left_ > 0 && bytes < kPageBytes; --left_) {
    while (targets_.empty()) {
      source_ = next_source_++;
      if (directed_) {
        targets_ = Pointing(graph_->Contacts(source_), HasOut);
      } else {
        graph_->ForEachNeighbor(source_, [&](NodeId neighbor) {
          if (neighbor > source_) targets_.push_back(neighbor);
        });
      }
    }
    NamedPair& edge = page.edges.emplace_back();
    edge.source = graph_->Name(source_);
    edge.target = graph_->Name(targets_.back());
    targets_.pop_back();
    bytes += edge.source.size() + edge.target.size() + kFramingBytesPerEdge;
  }
  return page;
}

}  // namespace linkcast
