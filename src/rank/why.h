// The reason that is shown with a recommendation. It is a true statement about the link, and the
// first of these that is; it need not be what moved the ranker.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "graph/graph_version.h"
#include "rank/activity.h"
#include "score/query.h"
#include "score/scorer.h"

namespace linkcast {

enum class Why : uint8_t {
  kFollowsYou,
  kMutual,    // They have a neighbour in common.
  kTrending,  // It is among the nodes that have lately gained the most followers.
  kActive,    // It is among the nodes that were in an event last.
  kSimilar,   // It is a neighbour of someone who has a neighbour in common with the user.
  kPopular,   // It is among the most followed of the nodes that are left.
};
// In the enum's order.
inline constexpr std::array<std::string_view, 6> kWhyNames = {"follows_you", "mutual",  "trending",
                                                              "active",      "similar", "popular"};

struct Recommendation {
  NodeId node;
  double score;
  Why why = Why::kPopular;
  // As in Reason, and filled in whatever `why` is.
  uint32_t mutual_count = 0;
  std::vector<NodeId> mutual;
};

// kTrending or kActive, if either is true of the node. `activity` may be null. It takes the lock.
std::optional<Why> WhyByActivity(const Activity* activity, NodeId node);

struct ReasonSources {
  NodeId user;               // kNoNode if unknown.
  const Activity* activity;  // Null if the list was made without it.
  // So many of the first links are followers or have a score from an index, and so have a path.
  size_t from_index_count;
};

std::vector<Recommendation> WithReasons(Scorer& scorer, const GraphVersion& graph,
                                        std::span<const Link> links, const ReasonSources& sources);

}  // namespace linkcast
