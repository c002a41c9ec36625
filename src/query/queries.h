// Answers queries by node name: checks the request, scores, explains and names the links. The
// daemon, the command line and the public library all come through here, so their answers cannot
// differ. Thread-safe, and free of any transport.
//
// Every call must be given a version of one and the same Graph, since rows are kept between calls.
// A bad request gets kInvalidArgument naming the field; a cancelled one gets kCancelled.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "graph/graph_version.h"
#include "query/cost.h"
#include "query/limits.h"
#include "query/names.h"
#include "query/requests.h"
#include "query/scorer_pool.h"
#include "score/index.h"
#include "score/query.h"
#include "score/row_cache.h"

namespace linkcast {

// Nodes whose rows are kept from their first query on.
struct TrackedNodes {
  bool all = false;
  std::vector<std::string> names;
};

// A failure names the field: source or target.
absl::Status CheckPair(const NamedPair& pair, const RequestLimits& limits);

class Queries {
 public:
  struct Options {
    std::string default_index = "scf-ra";  // A name that Resolve() takes.
    uint64_t work_budget = kDefaultWorkBudget;
    RequestLimits limits;
    bool live_graph = false;  // Refuse the indices that cannot keep up with one.
    // Refuses more of them, if it is set.
    absl::Status (*check_index)(const Index& index) = nullptr;
    // With memory_bytes at 0 no row is kept, which suits a caller that asks for each node once.
    RowCache::Options rows;
    TrackedNodes tracked;
    int batch_threads = 0;  // 0 for all cores.
  };

  explicit Queries(Options options);
  ~Queries();

  // `cancelled` is polled during long work, possibly from several threads at once.
  absl::StatusOr<NamedList> TopK(const GraphVersion& graph, const ListRequest& request,
                                 const Cancelled& cancelled = {});
  absl::StatusOr<NamedLists> BatchTopK(const GraphVersion& graph, const ListRequests& requests,
                                       const Cancelled& cancelled = {});
  absl::StatusOr<NamedScores> Score(const GraphVersion& graph, const ScoreRequest& request,
                                    const Cancelled& cancelled = {});

  // Passes the k best links of the whole graph to `on_link`, best first, each as its source's list
  // of one. They are exact, and `request.node` is not used. See GlobalTop() for `progress`.
  absl::Status GlobalTopK(const GraphVersion& graph, const ListRequest& request,
                          const std::function<void(size_t done, size_t total)>& progress,
                          const std::function<absl::Status(NamedList)>& on_link);

  // The request need not be valid.
  Cost CostOf(const GraphVersion& graph, const ListRequest& request) const;
  Cost CostOf(const GraphVersion& graph, const ListRequests& requests) const;
  Cost CostOf(const GraphVersion& graph, const ScoreRequest& request) const;

  // For callers that keep a list up to date across versions: Check() a request once, which gives
  // its index, then call RankAndKeepRow() on each version. That is exact and leaves out reasons.
  // `peers` is as in RowUse.
  absl::StatusOr<Index> Check(const ListRequest& request) const;
  absl::StatusOr<std::vector<Index>> Check(const ListRequests& requests) const;
  absl::StatusOr<std::vector<Index>> Check(const ScoreRequest& request) const;
  absl::StatusOr<Listing> RankAndKeepRow(Scorer& scorer, const GraphVersion& graph,
                                         const ListRequest& request, const Index& index,
                                         size_t peers, const Cancelled& cancelled);
  // Lets a row that was kept make room for others, unless Options::tracked asks for it.
  void ReleaseRow(const ListRequest& request, NodeId node, const Index& index);

  // Takes an index's name, "auto", or "" for the default.
  absl::StatusOr<Index> Resolve(std::string_view name) const;
  // What "auto" stands for. It is UntunedIndex() until this is called.
  void SetAutoIndex(const Index& index);
  Index auto_index() const;

  const Options& options() const;
  RowCache::Stats row_stats() const;
  // The scratch space of these queries, for any other work on the graph to share.
  ScorerPool& scorers();
  size_t scratch_bytes() const;

 private:
  absl::StatusOr<Index> CheckAllButNode(const ListRequest& request) const;

  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace linkcast
