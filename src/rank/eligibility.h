// Who may be recommended to a user, whichever ranker makes the list.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "graph/graph_version.h"
#include "rank/ranker.h"

namespace linkcast {

// `follows_user` is whether it follows the user whose list is being made.
bool IsMassFollower(FollowCounts counts, bool follows_user);

class Eligibility {
 public:
  // `user` is kNoNode if unknown. `graph` must outlive this.
  Eligibility(const GraphVersion& graph, NodeId user)
      : graph_(graph), user_(graph.IsKnown(user) ? user : kNoNode) {}

  // The rules that always hold: a known node that is not hidden, and is not the user, followed by
  // them, blocked either way, dismissed or unfollowed.
  bool Allows(NodeId node) const;
  // Also not a mass follower, who is shown only when nobody else is left.
  bool Welcomes(NodeId node) const;
  bool FollowsUser(NodeId node) const { return user_ != kNoNode && graph_.Follows(node, user_); }

 private:
  const GraphVersion& graph_;
  NodeId user_;
};

// What a search makes of one link.
enum class Verdict : uint8_t {
  kDrop,
  kKeep,
  kKeepUncounted,  // It stays in the list, but is not one of the k.
};

// The ranker's links, in its order, up to the k-th that `judge` keeps. Rankers know nothing of
// eligibility, so this asks for more than k, and again for more if too many were dropped. `user`
// may be kNoNode, or have no edge: an index then has no links.
absl::StatusOr<std::vector<Link>> BestLinksThat(const std::function<Verdict(NodeId)>& judge,
                                                const Ranker& ranker, Scorer& scorer,
                                                const GraphVersion& graph, NodeId user,
                                                TopKQuery query);

}  // namespace linkcast
