// The EdgePages of one version of a graph in memory. Each edge comes once.
#pragma once

#include <cstddef>
#include <vector>

#include "graph/graph_version.h"
#include "service/edge_pages.h"
#include "service/gate.h"

namespace linkcast {

class VersionPages final : public EdgePages {
 public:
  // It keeps `pass` as long as it keeps the version alive.
  VersionPages(GraphPtr graph, EdgesRequest request, Gate::Pass pass);

  absl::StatusOr<EdgePage> Next() override;
  bool done() const override { return left_ == 0; }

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
