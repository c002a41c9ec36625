// What the model is told about one candidate for one user.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "graph/types.h"
#include "rank/float4.h"
#include "rank/walks.h"

namespace linkcast {

// Each is a quantity x >= 0, scaled so that a faint signal is about 1. The model sees log(1 + x),
// so it can form ratios and products of them. A change here makes stored models meaningless: raise
// kFeatureVersion with it.
struct Features {
  // The sums of Walks.
  Float4 ring_by_age;
  Float4 ring_by_direction;
  Float4 contact_keys;
  Float4 contact_sums;
  Float4 peer_keys;
  // The walks stop short of most paths of three steps. These sum the evidence of the candidate's
  // own newest contacts and last partners, which finds those paths from the far end.
  Float4 of_contacts;
  Float4 of_contacts_squared;
  Float4 of_followers;
  Float4 of_ring_sources;
  Float4 of_ring_targets;
  // That it follows the user; how lately; how near the user's last event in; and whether since the
  // user last acted.
  Float4 follows_user;
  Float4 recency;  // Of its last event of either kind, in, and out; and the first on the clock.
  // Evidence beside the sizes of the two nodes, and how often it follows and is followed back.
  Float4 shares;
  Float4 heat_in;
  Float4 heat_out;
  Float4 counts;    // Followers, followed, contacts, and contacts both ways.
  Float4 ages;      // Its own; its gap to the user's; since its last event in; since its last out.
  Float4 minutes;   // Since those two events, and from each to the user's last.
  Float4 together;  // Two of the ring's keys, and the last two `minutes` as ages.

  // These are the same for all of a user's candidates, and tell the model which evidence to trust.
  Float4 user_counts;
  Float4 user_heat_out;
  Float4 user_times;
  Float4 best_contact_keys;
  Float4 best_others;
};

// How many of a candidate's newest contacts are read.
inline constexpr size_t kContactsRead = 32;

inline constexpr int kFeatureVersion = 1;
inline constexpr size_t kFeatureCount = sizeof(Features) / sizeof(float);

// The logarithms of one candidate's Features.
struct alignas(32) FeatureRow {
  std::array<float, kFeatureCount> values;
};

// Fills one row for each node, which must be below the graph's id_limit().
template <typename View>
void ExtractFeatures(const WalksOn<View>& walks, std::span<const NodeId> nodes,
                     std::span<FeatureRow> rows);

}  // namespace linkcast
