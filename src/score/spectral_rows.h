// The rows of katz, lo and spm, for index_table.cc. Their scores depend on the whole graph and are
// real numbers of any size and sign, so they do not take the shape of workspace.h.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "base/cancel.h"
#include "base/status.h"
#include "graph/graph_version.h"
#include "score/index.h"
#include "score/row_query.h"

namespace linkcast {

// Nodes that are left out score zero. It lasts until the workspace is next used.
struct RealRow {
  std::span<const NodeId> nodes;
  std::span<const double> scores;
};

struct Preparation {
  int threads = 0;  // 0 for all cores.
  Cancelled cancelled;
  // May be empty. Told, by one thread at a time, of each further share of the work that is done,
  // and of the CPU time that it took.
  std::function<void(double share, double cpu_seconds)> on_step;
};

struct SpectralMethod {
  // What its parameter is called, if it has one.
  std::string_view parameter;
  // Whether it holds a score for every pair. That is too dear for a graph that changes.
  bool dense = false;
  // Does the work that all rows of the graph share. Fails if the index cannot be had on it.
  absl::Status (*prepare)(const GraphVersion& graph, const Index& index, const Preparation& how);
  // The row of a node that has an edge. An exact one has the nodes of MatrixOf(graph), in order,
  // and errors of at most `tolerance` times its best score of an unlinked node.
  absl::StatusOr<RealRow> (*row)(const RowQuery& row, double tolerance);
};

extern const SpectralMethod kKatzMethod;
extern const SpectralMethod kLoMethod;
extern const SpectralMethod kSpmMethod;

// For names such as "katz" and "katz:beta=0.01". `text` must start with the name of `base`.
absl::StatusOr<Index> ParseSpectral(Base base, std::string_view text);
std::string SpellSpectral(const Index& index);

}  // namespace linkcast
