#include "rank/walks.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <numeric>

#include "base/prefetch.h"
#include "rank/graph_excerpt.h"

namespace linkcast {
namespace {

// A user with more contacts, or more exclusions, than this has the rest looked up one by one.
constexpr size_t kMostMarks = 2048;
constexpr size_t kMostFollowers = 48;

constexpr size_t kMostSlots = 3 + kRingSize * (1 + kRingSize) + 2 * kMostMarks + kSecondSteps +
                              kBestSlots * (2 * kPeerSteps + kRingSize);
static_assert(kMostSlots <= UINT16_MAX);

// half / (half + place), for each place.
template <size_t kCount>
constexpr std::array<float, kCount> WeightsByPlace(float half) {
  std::array<float, kCount> weights{};
  for (size_t place = 0; place < kCount; ++place) weights[place] = half / (half + place);
  return weights;
}
constexpr auto kByRingPlace = WeightsByPlace<kRingSize>(4);
constexpr auto kByListPlace = WeightsByPlace<kSecondSteps>(8);

float ContactCountOf(const auto& graph, NodeId node) {
  return node < graph.id_limit() ? static_cast<float>(graph.ContactCount(node)) : 0;
}

}  // namespace

size_t FairShare(std::span<const uint32_t> sizes, size_t budget) {
  if (std::accumulate(sizes.begin(), sizes.end(), size_t{0}) <= budget) return budget;
  // Raising the share to what the lists above it can have settles in a few rounds.
  for (size_t share = budget / sizes.size();;) {
    size_t whole = 0;
    size_t cut = 0;
    for (const uint32_t size : sizes) {
      whole += size <= share ? size : 0;
      cut += size > share ? 1 : 0;
    }
    const size_t next = (budget - whole) / cut;
    if (next <= share) return share;
    share = next;
  }
}

// Hands out slots. Its copies of the pointers and the count can stay in registers during a walk.
template <typename View>
class WalksOn<View>::Slots {
 public:
  explicit Slots(WalksOn& walks)
      : walks_(walks),
        slot_of_(walks.slot_of_.data()),
        nodes_(walks.nodes_.data()),
        count_(walks.slot_count_) {}
  ~Slots() { walks_.slot_count_ = count_; }
  Slots(const Slots&) = delete;
  Slots& operator=(const Slots&) = delete;

  // It does not branch: whether a node is new would be mispredicted half the time.
  size_t For(NodeId node) {
    assert(count_ < kMostSlots);
    const size_t old = slot_of_[node];
    const size_t is_new = old == kNoSlot ? 1 : 0;
    const size_t slot = old | (count_ & -is_new);
    slot_of_[node] = static_cast<Slot>(slot);
    nodes_[count_] = node;
    count_ += is_new;
    return slot;
  }

 private:
  WalksOn& walks_;
  Slot* slot_of_;
  NodeId* nodes_;
  size_t count_;
};

template <typename View>
WalksOn<View>::WalksOn()
    : nodes_(kMostSlots),
      relations_(kMostSlots),
      ring_sums_(kMostSlots),
      ring_keys_(kMostSlots),
      contact_keys_(kMostSlots),
      contact_sums_(kMostSlots),
      peer_keys_(kMostSlots) {}

template <typename View>
void WalksOn<View>::Run(const View& graph, const Activity& activity, NodeId user) {
  Reset();
  graph_ = &graph;
  activity_ = &activity;
  slot_of_.Reserve(std::max(graph.id_limit(), activity.id_limit()));
  user_ = user < slot_of_.size() ? user : kNoNode;

  WalkRings();
  ring_slots_ = slot_count_;
  MarkRelations();
  WalkContacts();
  contact_slots_ = slot_count_;
  if (user_ != kNoNode) {
    ring_keys_[SlotOf(user_)] = contact_keys_[SlotOf(user_)] = Float4{};
  }
  // Anyone can be a peer, but only strangers need to be found as candidates.
  PickBest(best_by_ring_, {ring_keys_.data(), ring_slots_}, Float4{0, 0, 1, 0});
  PickBest(best_by_contacts_, {contact_keys_.data(), contact_slots_}, Float4{0, 1, 1, 0});
  WalkPeers();
  PickBest(best_by_peers_, {peer_keys_.data(), slot_count_}, Float4{});
}

template <typename View>
void WalksOn<View>::Reset() {
  for (size_t slot = 1; slot < slot_count_; ++slot) slot_of_[nodes_[slot]] = kNoSlot;
  std::fill_n(relations_.data(), contact_slots_, 0);
  std::fill_n(ring_sums_.data(), ring_slots_, RingSums{});
  std::fill_n(ring_keys_.data(), ring_slots_, Float4{});
  std::fill_n(contact_keys_.data(), contact_slots_, Float4{});
  std::fill_n(contact_sums_.data(), contact_slots_, Float4{});
  std::fill_n(peer_keys_.data(), slot_count_, Float4{});
  slot_count_ = 1;
}

template <typename View>
void WalksOn<View>::WalkRings() {
  const Activity& activity = *activity_;
  const std::span<const Touch> ring = activity.RingOf(user_);
  for (const Touch near : ring) {
    activity.PrefetchRecord(near.other);
    if (near.other < graph_->id_limit()) Prefetch(&graph_->Contacts(near.other));
  }
  for (const Touch near : ring) activity.PrefetchRing(near.other);

  Slots slots(*this);
  RingSums* const sums = ring_sums_.data();
  Float4* const keys = ring_keys_.data();
  for (size_t near_place = 0; near_place < ring.size(); ++near_place) {
    const Touch near = ring[near_place];
    const float near_age = activity.AgeOf(near);
    const float busy = std::sqrt(std::sqrt(std::max(ContactCountOf(*graph_, near.other), 1.f)));
    const float base = kByRingPlace[near_place] / busy;
    const Float4 near_weights = base * ByAge(near_age);
    // By the direction of the far step.
    std::array<Float4, 2> direction_lane{};
    direction_lane[0][2 * near.out] = direction_lane[1][2 * near.out + 1] = 1;
    const std::array<float, 2> same_target = {static_cast<float>(near.out), 0};

    const std::span<const Touch> far_ring = activity.RingOf(near.other);
    for (size_t far_place = 0; far_place < far_ring.size(); ++far_place) {
      const Touch far = far_ring[far_place];
      const float far_age = activity.AgeOf(far);
      const Float4 weights = near_weights * kByRingPlace[far_place] * ByAge(far_age);
      const float together = base / (1 + 256 * std::abs(near_age - far_age));
      const size_t slot = slots.For(far.other);
      sums[slot].by_age += weights;
      sums[slot].by_direction += weights[2] * direction_lane[far.out];
      keys[slot] +=
          Float4{weights[2], together, same_target[far.out] * (weights[3] + together), weights[0]};
    }
  }
}

template <typename View>
void WalksOn<View>::Mark(NodeId node, Relation relation) {
  uint8_t& marked = relations_[Slots(*this).For(node)];
  marked = std::max(marked, static_cast<uint8_t>(relation));
}

// The ring counts too, since the graph may be a little older than the activity.
template <typename View>
void WalksOn<View>::MarkRelations() {
  contacts_.clear();
  followers_.clear();
  marked_all_ = true;
  if (user_ == kNoNode) return;
  Mark(user_, Relation::kSelf);
  for (const Touch touch : activity_->RingOf(user_)) {
    const bool follower = !touch.out && graph_->is_directed();
    Mark(touch.other, follower ? Relation::kFollower : Relation::kBarred);
    if (follower) followers_.push_back(touch.other);
  }
  if (user_ >= graph_->id_limit()) return;

  graph_->ForEachContact(user_, kMostMarks, [&](NodeId other, Direction direction) {
    Mark(other, HasOut(direction) ? Relation::kBarred : Relation::kFollower);
    if (contacts_.size() < kFirstSteps) contacts_.push_back({other, direction});
    if (!HasOut(direction) && followers_.size() < kMostFollowers) followers_.push_back(other);
  });
  size_t exclusions = 0;
  graph_->ForEachExcluded(user_, [&](NodeId other, Exclusion /*why*/) {
    if (++exclusions <= kMostMarks) Mark(other, Relation::kBarred);
  });
  marked_all_ = graph_->ContactCount(user_) <= kMostMarks && exclusions <= kMostMarks;
}

template <typename View>
Relation WalksOn<View>::RelationOf(NodeId node) const {
  const auto marked = static_cast<Relation>(relations_[SlotOf(node)]);
  if (marked_all_ || marked >= Relation::kBarred || node >= graph_->id_limit()) return marked;
  if (graph_->Follows(user_, node) || graph_->IsExcluded(user_, node)) return Relation::kBarred;
  return graph_->Follows(node, user_) ? Relation::kFollower : marked;
}

template <typename View>
float WalksOn<View>::AgeOfApproach(NodeId node) const {
  for (const Touch touch : activity_->RingOf(user_)) {
    if (touch.other == node && !touch.out) return activity_->AgeOf(touch);
  }
  return NodeActivity::kNever;
}

template <typename View>
void WalksOn<View>::WalkContacts() {
  const View& graph = *graph_;
  std::array<uint32_t, kFirstSteps> sizes{};
  for (size_t i = 0; i < contacts_.size(); ++i) sizes[i] = graph.ContactCount(contacts_[i].node);
  const size_t share = FairShare(std::span(sizes).first(contacts_.size()), kSecondSteps);
  constexpr size_t kAhead = 4;
  for (size_t i = 0; i < std::min(kAhead, contacts_.size()); ++i) {
    graph.PrefetchContacts(contacts_[i].node);
  }

  Slots slots(*this);
  Float4* const keys = contact_keys_.data();
  Float4* const sums = contact_sums_.data();
  for (size_t near_place = 0; near_place < contacts_.size(); ++near_place) {
    if (near_place + kAhead < contacts_.size()) {
      graph.PrefetchContacts(contacts_[near_place + kAhead].node);
    }
    const Contact near = contacts_[near_place];
    const float allocation = 1 / static_cast<float>(sizes[near_place]);
    const float likeness = std::sqrt(allocation);
    const float out = HasOut(near.direction) ? likeness : 0;
    const float in = HasIn(near.direction) ? likeness : 0;
    const float fresh = likeness * kByListPlace[near_place];
    // What a path adds, by the Direction of its far step: none, out, in, both.
    const Float4 key_out = {allocation, likeness, 0, 0};
    const Float4 key_in = {allocation, likeness, out, 0};
    const Float4 sum_out = {1, out, in, fresh};
    const Float4 sum_in = {1, 0, 0, fresh};
    const std::array<Float4, 4> key_of = {Float4{}, key_out, key_in, key_in};
    const std::array<Float4, 4> sum_of = {Float4{}, sum_out, sum_in, sum_out};
    const Float4 key_by_place = {0, 0, 0, fresh};

    const float* far_weight = kByListPlace.data();
    graph.ForEachContact(near.node, share, [&](NodeId other, Direction direction) {
      const size_t slot = slots.For(other);
      keys[slot] += key_of[static_cast<size_t>(direction)] + *far_weight++ * key_by_place;
      sums[slot] += sum_of[static_cast<size_t>(direction)];
    });
  }
}

template <typename View>
void WalksOn<View>::PickBest(BestSlots& best, std::span<const Float4> keys,
                             Float4 lanes_for_peers) {
  const std::array<Float4, 4> by_relation = {Float4{1, 1, 1, 1}, lanes_for_peers, lanes_for_peers,
                                             Float4{}};
  best.Pick(keys, relations_.data(), by_relation);
}

// Calls walk(peer, weight). The weights are likeness^1.5, scaled to sum to 1.
template <typename View>
template <typename Walk>
void WalksOn<View>::ForEachPeer(std::span<const ScoredSlot> peers, Walk&& walk) {
  const auto weight = [](ScoredSlot peer) { return peer.score * std::sqrt(peer.score); };
  float sum = 0;
  for (const ScoredSlot peer : peers) sum += weight(peer);
  if (sum < 1e-20f) return;
  for (const ScoredSlot peer : peers) walk(nodes_[peer.slot], weight(peer) / sum);
}

template <typename View>
void WalksOn<View>::WalkPeers() {
  const View& graph = *graph_;
  const Activity& activity = *activity_;
  const std::span<const ScoredSlot> alike = best_by_contacts_[kLikeness];
  const std::span<const ScoredSlot> same_targets = best_by_contacts_[kSameTargets];
  const std::span<const ScoredSlot> lately_alike = best_by_ring_[kRingLikeness];
  for (const auto peers : {alike, same_targets}) {
    for (const ScoredSlot peer : peers) Prefetch(&graph.Contacts(nodes_[peer.slot]));
  }
  for (const ScoredSlot peer : lately_alike) activity.PrefetchRecord(nodes_[peer.slot]);
  for (const auto peers : {alike, same_targets}) {
    for (const ScoredSlot peer : peers) graph.PrefetchContacts(nodes_[peer.slot]);
  }
  for (const ScoredSlot peer : lately_alike) activity.PrefetchRing(nodes_[peer.slot]);

  Slots slots(*this);
  Float4* const keys = peer_keys_.data();
  ForEachPeer(alike, [&](NodeId peer, float weight) {
    const Float4 share = {weight / ContactCountOf(graph, peer), 0, 0, 0};
    graph.ForEachContact(peer, kPeerSteps, [&](NodeId other, Direction /*direction*/) {
      keys[slots.For(other)] += share;
    });
  });
  ForEachPeer(same_targets, [&](NodeId peer, float weight) {
    const Float4 share = {0, weight / std::sqrt(static_cast<float>(graph.FollowingCount(peer)))};
    const std::array<Float4, 4> by_direction = {Float4{}, share, Float4{}, share};
    graph.ForEachContact(peer, kPeerSteps, [&](NodeId other, Direction direction) {
      keys[slots.For(other)] += by_direction[static_cast<size_t>(direction)];
    });
  });
  ForEachPeer(lately_alike, [&](NodeId peer, float weight) {
    const std::span<const Touch> ring = activity.RingOf(peer);
    for (size_t place = 0; place < ring.size(); ++place) {
      const Touch touch = ring[place];
      const float share = static_cast<float>(touch.out) * weight * kByRingPlace[place];
      keys[slots.For(touch.other)] +=
          Float4{0, 0, share, share} / (1 + activity.AgeOf(touch) * Float4{0, 0, 1, 256});
    }
  });
}

template <typename View>
size_t WalksOn<View>::MemoryBytes() const {
  return slot_of_.bytes() + nodes_.bytes() + relations_.bytes() + ring_sums_.bytes() +
         ring_keys_.bytes() + contact_keys_.bytes() + contact_sums_.bytes() + peer_keys_.bytes();
}

template class WalksOn<GraphVersion>;
template class WalksOn<GraphExcerpt>;

}  // namespace linkcast
