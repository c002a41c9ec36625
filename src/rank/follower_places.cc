#include "rank/follower_places.h"

#include <algorithm>

namespace linkcast {

size_t PlacesForFollowers(size_t k) {
  constexpr size_t kPlacesPerFollower = 4;
  return std::max<size_t>(1, k / kPlacesPerFollower);
}

void LeadWith(std::span<const NodeId> followers, size_t k, std::vector<Link>& links) {
  const double score = links.empty() ? 0 : links.front().score;
  std::erase_if(links, [&](const Link& link) { return std::ranges::count(followers, link.node); });
  for (size_t i = 0; i < followers.size(); ++i) {
    links.insert(links.begin() + static_cast<ptrdiff_t>(i), {followers[i], score});
  }
  links.resize(std::min(links.size(), k));
}

void EndWith(NodeId follower, size_t k, std::vector<Link>& links) {
  if (std::ranges::count(links, follower, &Link::node) > 0) return;
  const double score = links.empty() ? 0 : links.back().score;
  links.resize(std::min(links.size(), k - 1));
  links.push_back({follower, score});
}

}  // namespace linkcast
