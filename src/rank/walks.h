// Three short walks from one user, which gather the evidence for the nodes around them. Their
// length is fixed, so a list costs the same on a graph of any size.
//
//   1. Rings: the user's last partners, and theirs. A step counts for less the older it is.
//   2. Contacts: the user's newest contacts, and theirs.
//   3. Peers: the nodes that those two walks show to be most like the user, and whom they follow.
//
// Each node that is reached gets a slot, and sums are kept by slot so that they stay in the cache.
// A Walks is scratch space: two bytes a node, and under 2 MiB besides.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/page_array.h"
#include "graph/graph_version.h"
#include "rank/activity.h"
#include "rank/best_slots.h"
#include "rank/float4.h"

namespace linkcast {

// The lengths of the walks. Halving them all costs 2% of the hits on the public streams.
inline constexpr size_t kFirstSteps = 128;    // Contacts of the user.
inline constexpr size_t kSecondSteps = 4096;  // Contacts of those, in all.
inline constexpr size_t kPeerSteps = 48;      // Contacts of each peer.

// The most to read of each list so that together they stay within `budget`: only hubs are cut.
size_t FairShare(std::span<const uint32_t> sizes, size_t budget);

using Slot = uint16_t;
inline constexpr Slot kNoSlot = 0;  // Its sums are all zero.

// How a node stands to the user. This only steers the search: Eligibility has the last word.
enum class Relation : uint8_t { kStranger, kFollower, kBarred, kSelf };

// Below, u is the user, z a node between, v the node that the sums are about, and k a number of
// contacts. A weight "by place" falls from 1 along a ring or a list, newest first.
struct RingSums {
  // Over u-z-v, by the place and age of both steps, at the four scales of ByAge().
  Float4 by_age;
  // The same at the third scale, for u<-z<-v, u<-z->v, u->z<-v and u->z->v.
  Float4 by_direction;
};

// The lanes of ring_keys().
inline constexpr size_t kRingPaths = 0;     // RingSums::by_age at the third scale.
inline constexpr size_t kTogether = 1;      // The two steps happened at about the same time.
inline constexpr size_t kRingLikeness = 2;  // u and v lately dealt with the same targets.
inline constexpr size_t kRingFreshest = 3;  // RingSums::by_age at the first scale.

// The lanes of contact_keys().
inline constexpr size_t kResourceAllocation = 0;  // The sum of 1/k(z).
inline constexpr size_t kLikeness = 1;            // The sum of 1/sqrt(k(z)), as the next two are.
inline constexpr size_t kSameTargets = 2;         // Only over u->z<-v.
inline constexpr size_t kNewContacts = 3;         // By the place of both steps.

// The lanes of peer_keys().
inline constexpr size_t kContactsOfLike = 0;  // v is a contact of the peers by kLikeness.
inline constexpr size_t kTargetsOfLike = 1;   // The peers by kSameTargets follow v.
inline constexpr size_t kRecentOfLike = 2;    // The peers by kRingLikeness lately dealt with v.
inline constexpr size_t kFreshestOfLike = 3;  // The same, at the first scale of age.

// Power laws in an age, at three scales and at none.
inline Float4 ByAge(float age) { return 1 / (1 + age * Float4{256, 16, 1, 0}); }

// `View` is a GraphVersion or a GraphExcerpt.
template <typename View>
class WalksOn {
 public:
  WalksOn();

  // `user` may be kNoNode, or unknown to either argument. Both must outlast the use of the results.
  void Run(const View& graph, const Activity& activity, NodeId user);

  const View& graph() const { return *graph_; }
  const Activity& activity() const { return *activity_; }
  NodeId user() const { return user_; }

  // For a node of the graph or the activity.
  Slot SlotOf(NodeId node) const { return slot_of_[node]; }
  NodeId NodeAt(size_t slot) const { return nodes_[slot]; }
  Relation RelationOf(NodeId node) const;
  // Some of the user's followers whom they do not follow, newest first. It may have repeats.
  std::span<const NodeId> followers() const { return followers_; }

  const RingSums& ring_sums(Slot slot) const { return ring_sums_[slot]; }
  Float4 ring_keys(Slot slot) const { return ring_keys_[slot]; }
  Float4 contact_keys(Slot slot) const { return contact_keys_[slot]; }
  // The number of paths u-z-v, and kLikeness over u->z->v, over u<-z->v and by the first place.
  Float4 contact_sums(Slot slot) const { return contact_sums_[slot]; }
  Float4 peer_keys(Slot slot) const { return peer_keys_[slot]; }
  // The age of the node's last event to the user, if that is still in the user's ring.
  float AgeOfApproach(NodeId node) const;

  // The best slots by each key: peers for the likenesses, and strangers for the others.
  const BestSlots& best_by_ring() const { return best_by_ring_; }
  const BestSlots& best_by_contacts() const { return best_by_contacts_; }
  const BestSlots& best_by_peers() const { return best_by_peers_; }

  size_t MemoryBytes() const;

 private:
  class Slots;

  void Reset();
  void WalkRings();
  void MarkRelations();
  void WalkContacts();
  void WalkPeers();
  void Mark(NodeId node, Relation relation);
  void PickBest(BestSlots& best, std::span<const Float4> keys, Float4 lanes_for_peers);
  template <typename Walk>
  void ForEachPeer(std::span<const ScoredSlot> peers, Walk&& walk);

  const View* graph_ = nullptr;
  const Activity* activity_ = nullptr;
  NodeId user_ = kNoNode;
  bool marked_all_ = false;  // Every contact and exclusion of the user has its Relation.

  PageArray<Slot> slot_of_;
  // By slot. All but `nodes_` are zero wherever the last run has not written.
  PageArray<NodeId> nodes_;
  PageArray<uint8_t> relations_;
  PageArray<RingSums> ring_sums_;
  PageArray<Float4> ring_keys_;
  PageArray<Float4> contact_keys_;
  PageArray<Float4> contact_sums_;
  PageArray<Float4> peer_keys_;
  // How many slots there are, and how many there were after each of the first two walks.
  size_t slot_count_ = 1;
  size_t ring_slots_ = 0;
  size_t contact_slots_ = 0;

  struct Contact {
    NodeId node;
    Direction direction;
  };
  std::vector<Contact> contacts_;  // The user's newest.
  std::vector<NodeId> followers_;
  BestSlots best_by_ring_;
  BestSlots best_by_contacts_;
  BestSlots best_by_peers_;
};

using Walks = WalksOn<GraphVersion>;

}  // namespace linkcast
