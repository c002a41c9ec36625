// Answers queries by node name: checks the request, scores, explains and fills in the response.
// gRPC, the dashboard and the commands that read a graph file all come through here, so their
// answers cannot differ. Thread-safe, and free of any transport.
//
// Every call must be given a version of one and the same Graph, since rows are kept between calls.
// A bad request gets kInvalidArgument naming the field; a cancelled one gets kCancelled.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "graph/graph_version.h"
#include "linkcast/v1/linkcast.pb.h"
#include "query/limits.h"
#include "score/explain.h"
#include "score/index.h"
#include "score/query.h"
#include "score/row_cache.h"
#include "score/scorer.h"

namespace linkcast {

inline constexpr size_t kMaxMutual = 3;  // Mutual neighbours that a reason names.

// One node's list, before it is put into names.
struct Listing {
  Index index;
  std::optional<NodeId> node;  // Empty if it is unknown.
  Ranking ranking;
  std::vector<Reason> reasons;  // One for each link, or none.
};

void Describe(const GraphVersion& graph, const std::string& node, const Listing& listing,
              v1::TopKResponse& response);

// Nodes whose rows are kept from their first query on.
struct TrackedNodes {
  bool all = false;
  std::vector<std::string> names;
};

class Queries {
 public:
  struct Options {
    std::string default_index = "scf-ra";  // A name that Resolve() takes.
    uint64_t work_budget = kDefaultWorkBudget;
    RequestLimits limits;
    // With memory_bytes at 0 no row is kept, which suits a caller that asks for each node once.
    RowCache::Options rows;
    TrackedNodes tracked;
    int batch_threads = 0;  // 0 for all cores.
  };

  // Polled during long work, possibly from several threads at once. May be empty.
  using Cancelled = std::function<bool()>;
  using Requests = google::protobuf::RepeatedPtrField<v1::TopKRequest>;

  explicit Queries(Options options);
  ~Queries();

  // Responses must be empty on entry.
  absl::Status TopK(const GraphVersion& graph, const v1::TopKRequest& request,
                    v1::TopKResponse& response, const Cancelled& cancelled = {});
  absl::Status BatchTopK(const GraphVersion& graph, const v1::BatchTopKRequest& request,
                         v1::BatchTopKResponse& response, const Cancelled& cancelled = {});
  absl::Status Score(const GraphVersion& graph, const v1::ScoreRequest& request,
                     v1::ScoreResponse& response, const Cancelled& cancelled = {});

  // Whether TopK() will be done in some 100 microseconds, so that passing it to another thread
  // would be a large part of its cost.
  bool IsCheap(const GraphVersion& graph, const v1::TopKRequest& request) const;

  // For callers that follow a list across versions: Check() a request once, which gives its index,
  // then Follow() it on each version. That is exact, keeps the node's row, and leaves out reasons.
  absl::StatusOr<Index> Check(const v1::TopKRequest& request) const;
  absl::StatusOr<std::vector<Index>> Check(const Requests& requests) const;
  absl::StatusOr<Listing> Follow(Scorer& scorer, const GraphVersion& graph,
                                 const v1::TopKRequest& request, const Index& index,
                                 const Cancelled& cancelled);
  // Lets the row that Follow() kept make room for others, unless Options::tracked asks for it.
  void Unfollow(std::string_view name, NodeId node, const Index& index);

  // Takes an index's name, "auto", or "" for the default.
  absl::StatusOr<Index> Resolve(std::string_view name) const;
  // What "auto" stands for. It is UntunedIndex() until this is called.
  void SetAutoIndex(const Index& index);
  Index auto_index() const;

  const Options& options() const;
  RowCache::Stats row_stats() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace linkcast
