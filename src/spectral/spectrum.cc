#include "spectral/spectrum.h"

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <optional>
#include <utility>

#include "spectral/largest_eigenvalue.h"

namespace linkcast {
namespace {

constexpr double kFineTolerance = 1e-10;
constexpr double kRoughTolerance = 1e-3;
// A rough eigenvalue serves until there has been one change for every so many edges.
constexpr uint64_t kEdgesPerStaleChange = 100;

// Lets one thread at a time do long work, while those that wait can be cancelled.
class Turns {
 public:
  template <typename Work>
  auto Take(const Cancelled& cancelled, Work work) -> decltype(work()) {
    constexpr std::chrono::milliseconds kPollInterval{2};
    std::unique_lock lock(mutex_);
    while (!free_.wait_for(lock, kPollInterval, [&] { return !taken_; })) {
      if (cancelled && cancelled()) return SolveCancelled();
    }
    taken_ = true;
    lock.unlock();
    auto result = work();
    lock.lock();
    taken_ = false;
    free_.notify_one();
    return result;
  }

 private:
  std::mutex mutex_;
  std::condition_variable free_;
  bool taken_ = false;
};

// A value that is made by the first caller to succeed.
template <typename T>
class Lazy {
 public:
  template <typename Make>
  absl::StatusOr<const T*> Get(const Cancelled& cancelled, Make make) {
    return turns_.Take(cancelled, [&]() -> absl::StatusOr<const T*> {
      if (!value_) {
        ASSIGN_OR_RETURN(value_, make());
      }
      return &*value_;
    });
  }

 private:
  Turns turns_;
  std::optional<T> value_;
};

struct OfVersion {
  Lazy<AdjacencyMatrix> matrix;
  Lazy<double> eigenvalue;
  Lazy<std::vector<double>> spm;
};

struct RecentEigenvalue {
  Turns turns;
  std::optional<uint64_t> version;
  double value = 0;
};

}  // namespace

absl::StatusOr<const AdjacencyMatrix*> MatrixOf(const GraphVersion& graph,
                                                const Cancelled& cancelled) {
  return graph.memo().Get<OfVersion>().matrix.Get(
      cancelled, [&] { return AdjacencyMatrix::Of(graph, cancelled); });
}

absl::StatusOr<double> EigenvalueOf(const GraphVersion& graph, const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const AdjacencyMatrix* matrix, MatrixOf(graph, cancelled));
  const auto make = [&] { return LargestEigenvalue(*matrix, kFineTolerance, cancelled); };
  ASSIGN_OR_RETURN(const double* value,
                   graph.memo().Get<OfVersion>().eigenvalue.Get(cancelled, make));
  return *value;
}

absl::StatusOr<double> RoughEigenvalueOf(const GraphVersion& graph, const Cancelled& cancelled) {
  RecentEigenvalue& recent = graph.graph_memo().Get<RecentEigenvalue>();
  return recent.turns.Take(cancelled, [&]() -> absl::StatusOr<double> {
    // Never that of a later version, whose new edges an evaluation may be holding out.
    if (recent.version && *recent.version <= graph.version() &&
        graph.version() - *recent.version <= graph.edge_count() / kEdgesPerStaleChange) {
      return recent.value;
    }
    ASSIGN_OR_RETURN(const AdjacencyMatrix matrix, AdjacencyMatrix::Of(graph, cancelled));
    ASSIGN_OR_RETURN(recent.value, LargestEigenvalue(matrix, kRoughTolerance, cancelled));
    recent.version = graph.version();
    return recent.value;
  });
}

absl::StatusOr<const std::vector<double>*> SpmOf(const GraphVersion& graph,
                                                 const SpmOptions& options) {
  RETURN_IF_ERROR(CheckSpmSize(graph.node_count()));
  ASSIGN_OR_RETURN(const AdjacencyMatrix* matrix, MatrixOf(graph, options.cancelled));
  return graph.memo().Get<OfVersion>().spm.Get(options.cancelled,
                                               [&] { return SpmScores(graph, *matrix, options); });
}

}  // namespace linkcast
