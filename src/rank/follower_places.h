// Where a user's followers go in a list of `k` links.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "score/query.h"

namespace linkcast {

// Followers are looked for among so many of the user's newest contacts.
inline constexpr size_t kContactsSearched = 512;

// How many places the newest get, where the ranker does not weigh followers.
size_t PlacesForFollowers(size_t k);

// An index cannot see followers, and the other rules pay them no heed, so they go first.
void LeadWith(std::span<const NodeId> followers, size_t k, std::vector<Link>& links);

// A user's only follower is in the list even if the model has no faith in them.
void EndWith(NodeId follower, size_t k, std::vector<Link>& links);

}  // namespace linkcast
