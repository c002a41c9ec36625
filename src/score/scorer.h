// Computes scores from scratch, one row at a time. A Scorer holds scratch space of up to 70 bytes a
// node and no other state: keep one per thread and use it on any graph.
//
// But for katz, lo and spm, sums are fixed-point integers, so an exact answer depends on the graph
// alone, bit for bit, and not on the order of its events, the path that computed it or the CPU.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "base/status.h"
#include "graph/graph_version.h"
#include "score/index.h"
#include "score/query.h"

namespace linkcast {

struct Workspace;

class Scorer {
 public:
  Scorer();
  Scorer(Scorer&&) noexcept;
  Scorer& operator=(Scorer&&) noexcept;
  ~Scorer();

  // These three fail when cancelled, or as PrepareIndex() does.
  absl::StatusOr<Ranking> TopK(const GraphVersion& graph, NodeId node, const Index& index,
                               const TopKQuery& query);
  // For a linked pair, or a node with itself, the index's formula applies as it stands.
  absl::StatusOr<PairScore> Score(const GraphVersion& graph, NodeId source, NodeId target,
                                  const Index& index, const WorkLimit& limit = {});

  // Exact scores of many pairs: result[i][j] is indices[i] on pairs[j]. Pairs with an end in common
  // and forms of one base share their work, which is at most one base row for each distinct end.
  absl::StatusOr<std::vector<std::vector<double>>> ScorePairs(const GraphVersion& graph,
                                                              std::span<const Index> indices,
                                                              std::span<const Edge> pairs,
                                                              const Cancelled& cancelled = {});

  // Every node that is not linked to `node` and scores above zero, exactly, in no order. The index
  // must not be spectral.
  std::vector<Link> Row(const GraphVersion& graph, NodeId node, const Index& index);

  // The scratch space that it holds now.
  size_t memory_bytes() const;

  // For kernels that build on a Scorer's scratch space.
  Workspace& workspace() { return *workspace_; }

 private:
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace linkcast
