// The draws are independent, so each thread takes whole draws. That scales better than threads
// within one decomposition, half of which waits for memory. For one draw:
//
// 1. Split what is left of A into components, and decompose each alone. An eigenvector then lies in
//    one component, so only the edges of ΔA within it shift its eigenvalue.
// 2. With w the shifted eigenvalues, the sum is P Pᵀ - N Nᵀ, where P holds the columns √w x for
//    w > 0 and N those for w < 0. A symmetric product takes half the work of a general one.
// 3. Add the component's block to the mean.
//
// Where an eigenvalue is repeated, the definition leaves the choice of eigenvectors open, and the
// scores depend on it. Nodes go to LAPACK in the order of their names, so that the choice is the
// same for the same graph on the same CPU.
#include "spectral/perturbation.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>
#include <span>
#include <string_view>
#include <utility>

#include "base/clock.h"
#include "base/mutex.h"
#include "base/parallel.h"
#include "base/random.h"
#include "spectral/lapack.h"

namespace linkcast {
namespace {

constexpr double kPerturbedShare = 0.1;
// A thread holds a component's matrix, and LAPACK's work space of two more.
constexpr size_t kMatricesPerThread = 3;
constexpr double kGiB = 0x1p30;
constexpr double kMemoryForThreads = 4 * kGiB;
// Smaller weights and scores are what rounding has left of a zero.
constexpr double kZero = 1e-12;

double MatrixBytes(size_t nodes) {
  return sizeof(double) * static_cast<double>(nodes) * static_cast<double>(nodes);
}

uint64_t HashOfName(std::string_view name, uint64_t seed) {
  for (const char byte : name) seed = Mix(seed + static_cast<uint8_t>(byte) + 1);
  return seed;
}

// A connected part of what a draw leaves. Its edges join places in `nodes`, the greater first.
struct Component {
  std::vector<NodeId> nodes;
  std::vector<Edge> kept;
  std::vector<Edge> taken;
};

std::vector<Component> ComponentsOfDraw(const GraphVersion& graph, std::span<const NodeId> by_name,
                                        int draw) {
  std::vector<Edge> taken = PerturbedEdges(graph, draw);
  std::ranges::sort(taken);
  std::vector<Edge> kept;
  graph.ForEachEdge([&](Edge edge) {
    if (!std::ranges::binary_search(taken, edge)) kept.push_back(edge);
  });

  std::vector<NodeId> parents(graph.id_limit());
  std::iota(parents.begin(), parents.end(), 0);
  const auto root = [&](NodeId node) {
    while (parents[node] != node) node = parents[node] = parents[parents[node]];
    return node;
  };
  for (const Edge edge : kept) parents[root(edge.u)] = root(edge.v);

  constexpr uint32_t kUnseen = UINT32_MAX;
  std::vector<Component> components;
  std::vector<uint32_t> component_of_root(graph.id_limit(), kUnseen);
  std::vector<NodeId> places(graph.id_limit());
  for (const NodeId node : by_name) {
    uint32_t& component = component_of_root[root(node)];
    if (component == kUnseen) {
      component = components.size();
      components.emplace_back();
    }
    places[node] = components[component].nodes.size();
    components[component].nodes.push_back(node);
  }
  const auto file = [&](Edge edge, std::vector<Edge> Component::* list) {
    if (root(edge.u) != root(edge.v)) return;
    const auto [lesser, greater] = std::minmax(places[edge.u], places[edge.v]);
    (components[component_of_root[root(edge.u)]].*list).push_back({greater, lesser});
  };
  for (const Edge edge : kept) file(edge, &Component::kept);
  for (const Edge edge : taken) file(edge, &Component::taken);
  std::erase_if(components, [](const Component& component) { return component.kept.empty(); });
  return components;
}

// One thread's dense work.
class Reconstructor {
 public:
  explicit Reconstructor(const Lapack& lapack) : lapack_(&lapack) {}

  // The lower triangle of the component's sum, column by column. It lasts until the next call.
  absl::StatusOr<std::span<const double>> Reconstruct(const Component& component) {
    const size_t n = component.nodes.size();
    matrix_.assign(n * n, 0);
    for (const Edge edge : component.kept) matrix_[edge.v * n + edge.u] = 1;
    RETURN_IF_ERROR(lapack_->Eigenpairs(static_cast<int>(n), matrix_, eigenvalues_, work_));

    // P grows from the front of the work space's first matrix, and N from its back.
    const std::span<double> factors(work_.data(), n * n);
    size_t positives = 0;
    size_t negatives = 0;
    for (size_t i = 0; i < n; ++i) {
      const std::span<const double> x(matrix_.data() + i * n, n);
      double weight = eigenvalues_[i];
      for (const Edge edge : component.taken) weight += 2 * x[edge.u] * x[edge.v];
      if (std::abs(weight) < kZero) continue;
      const size_t column = weight > 0 ? positives++ : n - ++negatives;
      const double factor = std::sqrt(std::abs(weight));
      std::ranges::transform(x, factors.data() + column * n,
                             [&](double entry) { return factor * entry; });
    }
    std::ranges::fill(matrix_, 0);
    lapack_->AddGram(static_cast<int>(n), 1, factors.first(positives * n), matrix_);
    lapack_->AddGram(static_cast<int>(n), -1, factors.last(negatives * n), matrix_);
    return std::span<const double>(matrix_);
  }

 private:
  const Lapack* lapack_;
  std::vector<double> matrix_;
  std::vector<double> eigenvalues_;
  std::vector<double> work_;
};

// Adds each entry to one of its two places in `sums`. MeanOfDraws() brings the two together.
void AddBlock(const AdjacencyMatrix& matrix, const Component& component,
              std::span<const double> block, std::vector<double>& sums) {
  const size_t n = component.nodes.size();
  std::vector<uint32_t> rows(n);
  std::ranges::transform(component.nodes, rows.begin(),
                         [&](NodeId node) { return *matrix.RowOf(node); });
  for (size_t j = 0; j < n; ++j) {
    double* const line = sums.data() + rows[j] * matrix.size();
    for (size_t i = j; i < n; ++i) line[rows[i]] += block[j * n + i];
  }
}

std::vector<double> MeanOfDraws(std::vector<double> sums, size_t n) {
  for (size_t i = 0; i < n; ++i) {
    for (size_t j = 0; j <= i; ++j) {
      const double mean = (sums[i * n + j] + (i == j ? 0 : sums[j * n + i])) / kSpmDraws;
      sums[i * n + j] = sums[j * n + i] = std::abs(mean) < kZero ? 0 : mean;
    }
  }
  return sums;
}

}  // namespace

absl::Status CheckSpmSize(size_t nodes) {
  if (nodes <= kSpmMaxNodes) return absl::OkStatus();
  return InvalidArgument(
      "spm is limited to {} nodes, since it finds every eigenpair; this graph has {}, and would "
      "need {:.1f} GiB of memory on one thread. Use katz, lo or scf-ra",
      kSpmMaxNodes, nodes, (1 + kMatricesPerThread) * MatrixBytes(nodes) / kGiB);
}

std::vector<Edge> PerturbedEdges(const GraphVersion& graph, int draw) {
  std::vector<uint64_t> hashes(graph.id_limit());
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    if (graph.Degree(node) > 0) hashes[node] = HashOfName(graph.Name(node), Mix(draw + 1));
  }
  std::vector<Edge> edges;
  edges.reserve(graph.edge_count());
  graph.ForEachEdge([&](Edge edge) { edges.push_back(edge); });
  const auto count = std::lround(kPerturbedShare * static_cast<double>(edges.size()));
  std::ranges::nth_element(edges, edges.begin() + count, {},
                           [&](Edge edge) { return Mix(hashes[edge.u] + hashes[edge.v]); });
  edges.resize(count);
  return edges;
}

absl::StatusOr<std::vector<double>> SpmScores(const GraphVersion& graph,
                                              const AdjacencyMatrix& matrix,
                                              const SpmOptions& options) {
  const size_t n = matrix.size();
  assert(n == graph.node_count());
  RETURN_IF_ERROR(CheckSpmSize(n));
  ASSIGN_OR_RETURN(const Lapack* lapack, Lapack::Load());
  std::vector<NodeId> by_name(matrix.nodes().begin(), matrix.nodes().end());
  std::ranges::sort(by_name, [&](NodeId a, NodeId b) { return graph.NameLess(a, b); });

  const double fitting = kMemoryForThreads / (kMatricesPerThread * MatrixBytes(n + 1));
  const int threads =
      static_cast<int>(std::clamp<double>(fitting, 1, ResolveThreads(options.threads)));
  std::vector<Reconstructor> reconstructors(threads, Reconstructor(*lapack));
  Mutex mutex;  // Guards the next two, and on_draw.
  std::vector<double> sums(n * n);
  absl::Status failure;

  const auto add_draw = [&](Reconstructor& reconstructor, int draw) {
    if (options.cancelled && options.cancelled()) return SolveCancelled();
    for (const Component& component : ComponentsOfDraw(graph, by_name, draw)) {
      ASSIGN_OR_RETURN(const std::span<const double> block, reconstructor.Reconstruct(component));
      const MutexLock lock(mutex);
      AddBlock(matrix, component, block, sums);
    }
    return absl::OkStatus();
  };
  ParallelFor(kSpmDraws, threads, [&](int worker, size_t draw) {
    const double began = ThreadCpuSeconds();
    const absl::Status status = add_draw(reconstructors[worker], static_cast<int>(draw));
    const MutexLock lock(mutex);
    failure.Update(status);
    if (options.on_draw) options.on_draw(ThreadCpuSeconds() - began);
  });
  RETURN_IF_ERROR(failure);
  return MeanOfDraws(std::move(sums), n);
}

}  // namespace linkcast
