// The learned ranker's candidates for one user, and their features, from a graph in a store. The
// walks and the features are those of src/rank. They are run on an excerpt, which grows by one
// round trip for each of the user's contacts, the peers and the candidates.
//
// It is scratch space of about 3 MB, for one thread at a time.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <span>
#include <vector>

#include "base/status.h"
#include "rank/features.h"
#include "rank/graph_excerpt.h"
#include "rank/model.h"
#include "rank/walks.h"
#include "shard/recent_activity.h"
#include "shard/viewer.h"

namespace linkcast {

class FetchedCandidates {
 public:
  // The results last as long as the viewer's graph, or until the next call.
  absl::Status Find(const Viewer& viewer, const RecentActivity& recent, const KeyFilter& filter);

  std::span<const NodeKey> nodes() const { return candidates_; }
  std::span<const FeatureRow> rows() const { return rows_; }
  // All of them, best first. The viewer has yet to judge them.
  std::vector<KeyLink> RankedBy(const Model& model) const;

 private:
  // These need RecentActivity::Read().
  NodeKeys Begin(const Viewer& viewer);
  void GiveContacts(std::span<const NodeKey> contacts);
  NodeKeys FindPeers();
  NodeKeys Nominate();
  void Describe();
  void Give(std::span<const NodeKey> nodes, size_t newest);
  NodeId NumberOf(NodeKey node);
  void AppendKeyOf(NodeId number, NodeKeys& keys);

  FetchedGraph* graph_ = nullptr;
  const RecentActivity* recent_ = nullptr;
  NodeId user_ = kNoNode;

  // A node has its number in `recent_`, or else one from its capacity up.
  NodeKeyMap<NodeId> numbers_;
  NodeKeys other_keys_;
  absl::flat_hash_map<NodeId, size_t> given_;  // How many contacts the excerpt has of each node.
  GraphExcerpt excerpt_;
  WalksOn<GraphExcerpt> walks_;

  NodeKeys candidates_;
  std::vector<FeatureRow> rows_;
};

}  // namespace linkcast
