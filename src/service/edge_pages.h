// Every edge of one version, once each and by name, a message's worth at a time.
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
  EdgePages(GraphPtr graph, Gate::Pass pass);

  // An empty graph has one page, with no edges.
  EdgePage Next();
  // Whether the last page was the final one.
  bool done() const { return left_ == 0; }

 private:
  GraphPtr graph_;
  Gate::Pass pass_;
  size_t left_;
  NodeId source_ = 0;
  NodeId next_source_ = 0;
  std::vector<NodeId> later_neighbors_;  // Of `source_`, and not given out yet.
};

}  // namespace linkcast
