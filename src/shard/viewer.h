// The user for whom a list is being made from a store, and who may be shown to them. The rules are
// those of rank/eligibility.h, and no limit on reading ever bends them.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "shard/fetched_graph.h"
#include "shard/fetched_top.h"

namespace linkcast {

class Viewer {
 public:
  using Judge = std::function<bool(NodeKey)>;

  // `graph` must read whether nodes are hidden, and outlive the viewer. The user may be unknown.
  static absl::StatusOr<Viewer> Load(FetchedGraph& graph, std::string_view id);

  NodeKey user() const { return user_; }
  FetchedGraph& graph() const { return *graph_; }
  // Those that are known so far.
  const NodeKeySet& excluded() const { return excluded_; }

  // Reads what the verdicts below need to know of `nodes`.
  absl::Status Meet(std::span<const NodeKey> nodes);
  bool IsBlockedOrHidden(NodeKey node) const;
  bool Allows(NodeKey node) const;
  bool Welcomes(NodeKey node) const;
  bool FollowsUser(NodeKey node) const { return HasIn(DirectionTo(node)); }
  // Before meeting the node: whether it is already plain that Allows() will say no.
  bool RulesOut(NodeKey node) const;

  // Meets `ranked` a part at a time, and returns the first `count` that `judge` keeps.
  absl::StatusOr<std::vector<KeyLink>> FirstThat(const Judge& judge, size_t count,
                                                 std::span<const KeyLink> ranked);
  // The same for the links of an index.
  absl::StatusOr<std::vector<KeyLink>> TopThat(const Judge& judge, const Index& index, size_t count,
                                               const KeyFilter& filter);

 private:
  Viewer(FetchedGraph& graph, NodeKey user, FetchedExclusions exclusions);

  void NoteEntries();
  Direction DirectionTo(NodeKey node) const;

  FetchedGraph* graph_;
  NodeKey user_;
  FetchedList blocks_;
  NodeKeySet blocked_;
  NodeKeySet excluded_;  // `blocked_` and the rest.
  NodeKeySet known_;     // Of the nodes that it has met.
  NodeKeyMap<Direction> contacts_;
};

}  // namespace linkcast
