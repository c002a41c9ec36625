// Where `linkcast recommend` gets its lists: from the daemon, or from a graph and a model in this
// process. Both go through the same Recommender class.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/status.h"
#include "cli/client.h"
#include "cli/graph_source.h"
#include "query/recommendations.h"

namespace linkcast::cli {

class RecommendSource {
 public:
  // A file is learned from as a daemon would learn from it, and a state folder brings its model.
  // `threads` is 0 for all cores.
  static absl::StatusOr<RecommendSource> Open(const WhereFlags& where, int threads);
  RecommendSource(RecommendSource&&) noexcept;
  ~RecommendSource();

  absl::StatusOr<RecommendedLists> BatchRecommend(const RecommendRequests& requests);
  // Everyone who follows or is followed: shorter names first, then bytewise.
  absl::StatusOr<std::vector<std::string>> Users();

 private:
  struct Local;
  RecommendSource();

  // It has one of the two.
  std::optional<Client> client_;
  std::unique_ptr<Local> local_;
};

}  // namespace linkcast::cli
