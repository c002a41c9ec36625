// As much of a graph as the walks from one user read, for a process that does not hold the graph.
// Its accessors mean what GraphVersion's do, but a node has only the contacts that it was given,
// beside its true counts. A node that was not given has neither. It is scratch space for one
// thread.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "graph/graph_version.h"

namespace linkcast {

class GraphExcerpt {
 public:
  struct Contact {
    NodeId node;
    Direction direction;
  };

  // Empties it, in time proportional to its last use. `user` may be kNoNode.
  void Reset(NodeId user, bool directed);
  // Every id that it is given or asked about must first be made to lie below id_limit().
  void Cover(NodeId id_limit);
  // `newest` has the newest first. It replaces what the node had.
  void SetNode(NodeId node, uint32_t contact_count, FollowCounts counts,
               std::span<const Contact> newest);
  void ExcludeForUser(NodeId node) { excluded_.insert(node); }

  NodeId id_limit() const { return nodes_.size(); }
  bool is_directed() const { return directed_; }
  // A node that has not been read yet may well be there.
  bool IsKnown(NodeId node) const { return node < id_limit(); }
  uint32_t ContactCount(NodeId node) const { return nodes_[node].contact_count; }
  uint32_t FollowerCount(NodeId node) const { return nodes_[node].counts.followers; }
  uint32_t FollowingCount(NodeId node) const { return nodes_[node].counts.following; }

  template <typename Visit>
  void ForEachContact(NodeId node, size_t limit, Visit&& visit) const {
    const Node& entry = nodes_[node];
    for (const Contact& contact :
         std::span(contacts_).subspan(entry.first, std::min<size_t>(entry.given, limit))) {
      visit(contact.node, contact.direction);
    }
  }

  // In these three, one of the nodes must be the user. The kind of an exclusion is not kept.
  bool Follows(NodeId u, NodeId v) const;
  bool IsExcluded(NodeId /*user*/, NodeId other) const { return excluded_.contains(other); }
  template <typename Visit>
  void ForEachExcluded(NodeId /*user*/, Visit&& visit) const {
    for (const NodeId other : excluded_) visit(other, Exclusion::kDismissed);
  }

  // The walks prefetch through these two. An excerpt is in the cache already.
  const uint32_t& Contacts(NodeId node) const { return nodes_[node].first; }
  void PrefetchContacts(NodeId /*node*/) const {}

 private:
  struct Node {
    uint32_t contact_count = 0;
    FollowCounts counts;
    // Its part of `contacts_`.
    uint32_t first = 0;
    uint32_t given = 0;
  };

  NodeId user_ = kNoNode;
  bool directed_ = false;
  std::vector<Node> nodes_;
  std::vector<NodeId> set_nodes_;
  std::vector<Contact> contacts_;
  absl::flat_hash_map<NodeId, Direction> of_user_;
  absl::flat_hash_set<NodeId> excluded_;
};

}  // namespace linkcast
