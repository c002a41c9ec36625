#include "rank/features.h"

#include <bit>
#include <cassert>
#include <cmath>
#include <cstring>

#include "base/prefetch.h"
#include "rank/graph_excerpt.h"
#include "rank/model_kernels.h"

namespace linkcast {
namespace {

inline Float4 CountsOf(const auto& graph, NodeId node) {
  if (node >= graph.id_limit()) return Float4{};
  const auto followers = static_cast<int32_t>(graph.FollowerCount(node));
  const auto followed = static_cast<int32_t>(graph.FollowingCount(node));
  const auto contacts = static_cast<int32_t>(graph.ContactCount(node));
  const Int4 counts = {followers, followed, contacts, followers - contacts + followed};
  return __builtin_convertvector(counts, Float4);
}

Features UserFeatures(const auto& walks, const NodeActivity& user) {
  const Float4 ring = walks.best_by_ring().highest();
  const Float4 peers = walks.best_by_peers().highest();
  Features features{};
  features.user_counts = CountsOf(walks.graph(), walks.user());
  features.user_heat_out = 8 * user.heat_out;
  features.user_times =
      Float4{user.minutes_out, user.minutes_in, 256 * user.age, 256 * user.age_out};
  features.best_contact_keys = walks.best_by_contacts().highest() * Float4{64, 8, 8, 32};
  features.best_others = Float4{256 * ring[kRingPaths], 64 * ring[kTogether],
                                2048 * peers[kContactsOfLike], 1024 * peers[kRecentOfLike]};
  return features;
}

void AddWalkSums(const auto& walks, NodeId node, Features& features) {
  const Slot slot = walks.SlotOf(node);
  features.ring_by_age = walks.ring_sums(slot).by_age * Float4{4096, 1024, 256, 64};
  features.ring_by_direction = walks.ring_sums(slot).by_direction * 256;
  features.contact_keys = walks.contact_keys(slot) * Float4{64, 8, 8, 32};
  features.contact_sums = walks.contact_sums(slot) * Float4{2, 8, 8, 16};
  features.peer_keys = walks.peer_keys(slot) * Float4{2048, 512, 1024, 4096};
  features.together[0] = 64 * walks.ring_keys(slot)[kTogether];
  features.together[1] = 64 * walks.ring_keys(slot)[kRingLikeness];
}

void AddContactSums(const auto& walks, NodeId node, Features& features) {
  constexpr Float4 kAll = {1, 1, 1, 1};
  // By Direction.
  static constexpr std::array<Float4, 4> kIfFollower = {Float4{}, Float4{}, kAll, kAll};
  Float4 all{};
  Float4 squares{};
  Float4 followers{};
  walks.graph().ForEachContact(node, kContactsRead, [&](NodeId other, Direction direction) {
    const Float4 keys = walks.contact_keys(walks.SlotOf(other));
    all += keys;
    squares += keys * keys;
    followers += keys * kIfFollower[static_cast<size_t>(direction)];
  });
  features.of_contacts = all * Float4{16, 2, 2, 8};
  features.of_contacts_squared = squares * Float4{64, 2, 2, 32};
  features.of_followers = followers * Float4{16, 2, 2, 8};
}

void AddRingSums(const auto& walks, NodeId node, Features& features) {
  static constexpr std::array<Float4, 2> kIfTarget = {Float4{}, Float4{1, 1, 1, 1}};
  Float4 all{};
  Float4 targets{};
  for (const Touch touch : walks.activity().RingOf(node)) {
    const Slot slot = walks.SlotOf(touch.other);
    Float4 keys = walks.ring_keys(slot);
    keys[kRingFreshest] = walks.contact_keys(slot)[kLikeness];
    keys *= 1 / (1 + 16 * walks.activity().AgeOf(touch));
    all += keys;
    targets += keys * kIfTarget[touch.out];
  }
  constexpr Float4 kScales = {64, 32, 16, 4};
  features.of_ring_sources = Max(all - targets, Float4{}) * kScales;
  features.of_ring_targets = targets * kScales;
}

Float4 SharesOf(const Features& features) {
  const auto [followers, followed, contacts, both_ways] =
      std::bit_cast<std::array<float, 4>>(features.counts);
  const Float4 parts = {8 * features.contact_keys[kLikeness], 64 * features.contact_sums[0],
                        16 * both_ways + 8, 16 * both_ways + 8};
  return parts / Float4{std::sqrt(1 + contacts), 1 + contacts + features.user_counts[2],
                        1 + followers, 1 + followed};
}

Float4 FollowsUser(const auto& walks, NodeId node, const NodeActivity& user) {
  if (walks.RelationOf(node) != Relation::kFollower) return Float4{};
  const float age = std::min(walks.AgeOfApproach(node), user.age);
  return Float4{15, 4096 / (1 + 256 * age), 256 / (1 + 256 * std::abs(age - user.age_in)),
                age < user.age_out ? 15.f : 0};
}

void AddActivity(const NodeActivity& node, const NodeActivity& user, Features& features) {
  const Float4 ages = {std::min(node.age_in, node.age_out), node.age_in, node.age_out,
                       std::min(node.minutes_in, node.minutes_out)};
  features.recency = 1024 / (1 + ages * Float4{2048, 512, 512, 1});
  features.heat_in = 8 * node.heat_in;
  features.heat_out = 8 * node.heat_out;
  // A user who has had no event yet is about to have their first.
  const float user_age = user.age == NodeActivity::kNever ? 0 : user.age;
  features.ages = Float4{256 * node.age, 16 * std::abs(node.age - user_age), 1024 * node.age_in,
                         1024 * node.age_out};
  features.minutes =
      Float4{node.minutes_in, node.minutes_out, std::abs(node.minutes_in - user.minutes_out),
             std::abs(node.minutes_out - user.minutes_out)};
  features.together[2] = 256 * std::abs(node.age_in - user.age_out);
  features.together[3] = 256 * std::abs(node.age_out - user.age_out);
  // Otherwise what never happened would dwarf all real ages.
  constexpr Float4 kOldest = {1e5, 1e5, 1e5, 1e5};
  features.ages = Min(features.ages, kOldest);
  features.together = Min(features.together, kOldest);
  features.user_times = Min(features.user_times, kOldest);
}

}  // namespace

template <typename View>
void ExtractFeatures(const WalksOn<View>& walks, std::span<const NodeId> nodes,
                     std::span<FeatureRow> rows) {
  assert(nodes.size() == rows.size());
  const View& graph = walks.graph();
  const Activity& activity = walks.activity();
  for (const NodeId node : nodes) {
    Prefetch(&graph.Contacts(node));
    activity.PrefetchRecord(node);
  }
  const NodeActivity user = activity.Of(walks.user());
  Features features = UserFeatures(walks, user);
  for (size_t i = 0; i < nodes.size(); ++i) {
    constexpr size_t kAhead = 3;
    if (i + kAhead < nodes.size()) {
      graph.PrefetchContacts(nodes[i + kAhead]);
      activity.PrefetchRing(nodes[i + kAhead]);
    }
    const NodeId node = nodes[i];
    AddWalkSums(walks, node, features);
    AddContactSums(walks, node, features);
    AddRingSums(walks, node, features);
    features.follows_user = FollowsUser(walks, node, user);
    features.counts = CountsOf(graph, node);
    features.shares = SharesOf(features);
    AddActivity(activity.Of(node), user, features);
    // Group by group, as they were just written: one wide copy would wait for those stores.
#pragma GCC unroll 32
    for (size_t at = 0; at < kFeatureCount; at += 4) {
      std::memcpy(&rows[i].values[at],
                  reinterpret_cast<const char*>(&features) + at * sizeof(float), sizeof(Float4));
    }
  }
  TakeLogarithms(rows);
}

template void ExtractFeatures(const Walks&, std::span<const NodeId>, std::span<FeatureRow>);
template void ExtractFeatures(const WalksOn<GraphExcerpt>&, std::span<const NodeId>,
                              std::span<FeatureRow>);

}  // namespace linkcast
