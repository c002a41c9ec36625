#include "spectral/adjacency_matrix.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <numeric>

namespace linkcast {
namespace {

// Sums are split into this many parts, so that each addition need not wait for the one before.
constexpr size_t kLanes = 4;

template <typename Term>
double SumOf(size_t count, Term term) {
  std::array<double, kLanes> sums{};
  size_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
#pragma GCC unroll 4
    for (size_t lane = 0; lane < kLanes; ++lane) sums[lane] += term(i + lane);
  }
  for (; i < count; ++i) sums[0] += term(i);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// A counting sort of the nodes that have an edge.
std::vector<NodeId> ByFallingDegree(const GraphVersion& graph) {
  std::vector<uint32_t> places;  // At first, how many nodes have each degree.
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    if (graph.Degree(node) >= places.size()) places.resize(graph.Degree(node) + 1);
    ++places[graph.Degree(node)];
  }
  std::exclusive_scan(places.rbegin(), places.rend(), places.rbegin(), uint32_t{0});
  std::vector<NodeId> nodes(places.empty() ? 0 : places[0]);
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    if (graph.Degree(node) > 0) nodes[places[graph.Degree(node)]++] = node;
  }
  return nodes;
}

}  // namespace

absl::Status SolveCancelled() { return absl::CancelledError("the query was cancelled"); }

double Dot(std::span<const double> a, std::span<const double> b) {
  assert(a.size() == b.size());
  return SumOf(a.size(), [&](size_t i) { return a[i] * b[i]; });
}

absl::StatusOr<AdjacencyMatrix> AdjacencyMatrix::Of(const GraphVersion& graph,
                                                    const Cancelled& cancelled) {
  AdjacencyMatrix matrix;
  matrix.nodes_ = ByFallingDegree(graph);
  matrix.rows_.assign(graph.id_limit(), kNoRow);
  for (uint32_t row = 0; row < matrix.size(); ++row) matrix.rows_[matrix.nodes_[row]] = row;

  matrix.starts_.reserve(matrix.size() + 1);
  matrix.starts_.push_back(0);
  matrix.columns_.reserve(2 * graph.edge_count());
  CancelPoller poller(cancelled);
  for (const NodeId node : matrix.nodes_) {
    if (poller.StopAfter(graph.Degree(node))) return SolveCancelled();
    graph.ForEachNeighbor(node,
                          [&](NodeId other) { matrix.columns_.push_back(matrix.rows_[other]); });
    matrix.starts_.push_back(matrix.columns_.size());
  }
  return matrix;
}

// Whether it is cheaper to spread the entries of `x` that are not 0 than to sum every row.
bool AdjacencyMatrix::IsSparse(std::span<const double> x) const {
  constexpr size_t kCostOfSpreading = 2;  // It writes where a sum only reads.
  size_t cost = 0;
  for (size_t row = 0; row < size(); ++row) {
    cost += x[row] != 0 ? kCostOfSpreading * Columns(row).size() : 0;
    if (cost > columns_.size()) return false;
  }
  return true;
}

absl::Status AdjacencyMatrix::Multiply(std::span<const double> x, std::vector<double>& product,
                                       const Cancelled& cancelled) const {
  assert(x.size() == size() && (x.empty() || x.data() != product.data()));
  if (cancelled && cancelled()) return SolveCancelled();
  CancelPoller poller(cancelled);
  if (IsSparse(x)) {
    product.assign(size(), 0);
    for (size_t row = 0; row < size(); ++row) {
      const double value = x[row];
      if (value == 0) continue;
      for (const uint32_t column : Columns(row)) product[column] += value;
      if (poller.StopAfter(Columns(row).size())) return SolveCancelled();
    }
    return absl::OkStatus();
  }

  constexpr size_t kRowsPerPoll = 256;
  product.resize(size());
  for (size_t first = 0; first < size(); first += kRowsPerPoll) {
    const size_t end = std::min(size(), first + kRowsPerPoll);
    for (size_t row = first; row < end; ++row) {
      const std::span<const uint32_t> columns = Columns(row);
      product[row] = SumOf(columns.size(), [&](size_t i) { return x[columns[i]]; });
    }
    if (poller.StopAfter(starts_[end] - starts_[first])) return SolveCancelled();
  }
  return absl::OkStatus();
}

}  // namespace linkcast
