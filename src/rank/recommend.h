// Turns any ranker's links into a list that can be shown to a user.
#pragma once

#include <vector>

#include "rank/activity.h"
#include "rank/ranker.h"
#include "rank/rules.h"
#include "rank/why.h"

namespace linkcast {

struct RecommendSources {
  const Ranker& ranker;
  const PopularRanker& popular;
  const Activity* activity = nullptr;  // For reasons. Null if the ranker is an index.
  bool ranker_weighs_followers = false;
};

// Gives query.k links if that many nodes pass the filter and Eligibility::Allows(). Scores never
// rise along the list. `user` is kNoNode if unknown.
absl::StatusOr<std::vector<Recommendation>> Recommend(const RecommendSources& sources,
                                                      Scorer& scorer, const GraphVersion& graph,
                                                      NodeId user, const TopKQuery& query);

}  // namespace linkcast
