// One version's adjacency matrix A, laid out for repeated products: 8 bytes an edge and 16 a node.
//
// It has a row for each node with an edge, by falling degree. That keeps the entries of a vector
// that are read most in few cache lines, and gives neighbouring rows loops of one length, which the
// CPU predicts.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"
#include "graph/graph_version.h"

namespace linkcast {

// What the work of this folder returns once its Cancelled says so.
absl::Status SolveCancelled();

double Dot(std::span<const double> a, std::span<const double> b);

class AdjacencyMatrix {
 public:
  static absl::StatusOr<AdjacencyMatrix> Of(const GraphVersion& graph, const Cancelled& cancelled);

  size_t size() const { return nodes_.size(); }
  // The node of each row.
  std::span<const NodeId> nodes() const { return nodes_; }
  // Nothing for a node without an edge.
  std::optional<uint32_t> RowOf(NodeId node) const {
    return rows_[node] == kNoRow ? std::nullopt : std::optional(rows_[node]);
  }
  // The columns in which the row has a 1.
  std::span<const uint32_t> Columns(size_t row) const {
    return {columns_.data() + starts_[row], columns_.data() + starts_[row + 1]};
  }

  // Sets `product` to A times `x`, which must be another vector of size().
  absl::Status Multiply(std::span<const double> x, std::vector<double>& product,
                        const Cancelled& cancelled) const;

 private:
  static constexpr uint32_t kNoRow = UINT32_MAX;

  bool IsSparse(std::span<const double> x) const;

  std::vector<NodeId> nodes_;
  std::vector<uint32_t> rows_;  // By NodeId.
  std::vector<size_t> starts_;
  std::vector<uint32_t> columns_;
};

}  // namespace linkcast
