// Answers a command's queries, from the daemon or from a graph in this process. Both go through
// the same Queries class, so the answers are the same.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "base/status.h"
#include "cli/client.h"
#include "cli/graph_source.h"
#include "query/queries.h"

namespace linkcast::cli {

class Predictor {
 public:
  struct Options {
    // The indices that will be asked for. With "auto" among them, a local graph is tuned once.
    std::span<const std::string> indices;
    uint32_t k = kDefaultK;  // What to tune for.
    int threads = 0;
    // For work in this process. Without it, the daemon's or else the default.
    std::optional<uint64_t> work_budget;
    // Work on a copy of the daemon's graph: one version throughout, and no load on the daemon.
    bool whole_graph = false;
  };

  static absl::StatusOr<Predictor> Open(const WhereFlags& where, const Options& options);

  absl::StatusOr<NamedLists> BatchTopK(const ListRequests& requests);
  absl::StatusOr<NamedScores> Score(const ScoreRequest& request);

  // These two need a graph in this process: --graph, or Options::whole_graph.
  const GraphVersion& graph() const { return *local_.graph; }
  // See Queries::GlobalTopK().
  absl::Status GlobalTopK(const ListRequest& request,
                          const std::function<absl::Status(const NamedList&)>& on_link);

 private:
  absl::Status OpenFile(const WhereFlags& where, const Options& options);
  absl::Status CopyFrom(Client& client, const Options& options);

  std::optional<Client> client_;
  GraphCopy local_;
  std::unique_ptr<Queries> queries_;
};

}  // namespace linkcast::cli
