// Answers a command's queries, from the daemon or from a graph in this process. Both go through
// the same Queries class, so the answers are the same.
#pragma once

#include <cstdint>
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
    uint32_t k = 10;  // What to tune for.
    int threads = 0;
    // For work in this process. Without it, the daemon's or else the default.
    std::optional<uint64_t> work_budget;
    // Work on a copy of the daemon's graph: one version throughout, and no load on the daemon.
    bool whole_graph = false;
  };

  static absl::StatusOr<Predictor> Open(const WhereFlags& where, const Options& options);

  absl::Status BatchTopK(const v1::BatchTopKRequest& request, v1::BatchTopKResponse& response);
  absl::Status Score(const v1::ScoreRequest& request, v1::ScoreResponse& response);

  // These three need a graph in this process: --graph, or Options::whole_graph.
  const GraphVersion& graph() const { return *local_.graph; }
  uint64_t version() const { return local_.version; }
  absl::StatusOr<Index> Resolve(const std::string& index) const { return queries_->Resolve(index); }

 private:
  absl::Status OpenFile(const WhereFlags& where, const Options& options);
  absl::Status CopyFrom(Client& client, const Options& options);

  std::optional<Client> client_;
  GraphCopy local_;
  std::unique_ptr<Queries> queries_;
};

}  // namespace linkcast::cli
