// Every edge of one version, or every follow, once each and by name, a message's worth at a time.
#pragma once

#include <cstddef>
#include <vector>

#include "graph/graph_version.h"
#include "service/gate.h"
#include "service/replies.h"

namespace linkcast {

class EdgePages {
 public:
  // It keeps `pass` as long as it keeps the version alive.
  EdgePages(GraphPtr graph, EdgesRequest request, Gate::Pass pass);

  // An empty graph has one page, with no edges.
  EdgePage Next();
  // Whether the last page was the final one.
  bool done() const { return left_ == 0; }

 private:
  size_t total() const { return directed_ ? graph_->follow_count() : graph_->edge_count(); }

  GraphPtr graph_;
  Gate::Pass pass_;
  bool directed_;
  size_t left_;
  NodeId source_ = 0;
  NodeId next_source_ = 0;
  std::vector<NodeId> targets_;  // Of `source_`, and not given out yet.
};

}  // namespace linkcast
