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
  // Evidence, which can only speak for a link. The first five are sums of Walks.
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
  Float4 heat_in;
  Float4 heat_out;

  // The rest may speak either way.
  Float4 counts;  // Followers, followed, contacts, and contacts both ways.
  Float4 ages;
  Float4 minutes;
  Float4 together;
  // These are the same for all of a user's candidates, and tell the model which evidence to trust.
  Float4 user_counts;
  Float4 user_heat_out;
  Float4 user_times;
  Float4 best_contact_keys;
  Float4 best_others;
};

inline constexpr int kFeatureVersion = 1;
inline constexpr size_t kFeatureCount = sizeof(Features) / sizeof(float);
inline constexpr size_t kEvidenceCount = offsetof(Features, counts) / sizeof(float);

// The logarithms of one candidate's Features.
struct alignas(32) FeatureRow {
  std::array<float, kFeatureCount> values;
};

// Fills one row for each node, which must be below the graph's id_limit().
void ExtractFeatures(const Walks& walks, std::span<const NodeId> nodes, std::span<FeatureRow> rows);

}  // namespace linkcast
