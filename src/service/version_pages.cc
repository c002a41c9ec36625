#include "service/version_pages.h"

#include <string>
#include <utility>

namespace linkcast {

VersionPages::VersionPages(GraphPtr graph, EdgesRequest request, Gate::Pass pass)
    : graph_(std::move(graph)),
      pass_(std::move(pass)),
      directed_(request.follows && graph_->is_directed()),
      left_(total()) {}

absl::StatusOr<EdgePage> VersionPages::Next() {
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
    bytes += SizeOf(edge);
  }
  return page;
}

}  // namespace linkcast
