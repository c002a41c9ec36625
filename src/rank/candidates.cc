#include "rank/candidates.h"

#include <array>
#include <cassert>
#include <cstddef>

#include "rank/graph_excerpt.h"

namespace linkcast {
namespace {

constexpr size_t kFromTrending = 32;  // From each board.
constexpr size_t kFromActive = 64;

// A set of up to some hundreds of nodes, by open addressing.
class SmallNodeSet {
 public:
  SmallNodeSet() { cells_.fill(kNoNode); }

  // False if it was there already.
  bool Insert(NodeId node) {
    constexpr uint32_t kGoldenRatio = 0x9e3779b9;
    size_t cell = (node * kGoldenRatio) >> (32 - kBits);
    while (cells_[cell] != node && cells_[cell] != kNoNode) cell = (cell + 1) % cells_.size();
    return std::exchange(cells_[cell], node) != node;
  }

 private:
  static constexpr int kBits = 11;
  std::array<NodeId, size_t{1} << kBits> cells_;
};

}  // namespace

template <typename View>
void FindCandidates(const WalksOn<View>& walks, std::vector<NodeId>& candidates) {
  candidates.clear();
  SmallNodeSet offered;
  // Says whether the node stands so to the user, even if it was a candidate already.
  const auto offer = [&](NodeId node, Relation relation) {
    if (walks.RelationOf(node) != relation) return false;
    if (offered.Insert(node)) candidates.push_back(node);
    return true;
  };
  const auto offer_best = [&](std::span<const ScoredSlot> best) {
    for (const ScoredSlot found : best) offer(walks.NodeAt(found.slot), Relation::kStranger);
  };
  const auto offer_board = [&](Activity::Board board, size_t count) {
    for (const NodeId node : walks.activity().board(board).nodes()) {
      if (offer(node, Relation::kStranger) && --count == 0) break;
    }
  };

  for (const NodeId follower : walks.followers()) offer(follower, Relation::kFollower);
  offer_best(walks.best_by_ring()[kRingPaths]);
  offer_best(walks.best_by_ring()[kTogether]);
  offer_best(walks.best_by_contacts()[kResourceAllocation]);
  offer_best(walks.best_by_contacts()[kNewContacts]);
  offer_best(walks.best_by_peers()[kContactsOfLike]);
  offer_best(walks.best_by_peers()[kTargetsOfLike]);
  offer_best(walks.best_by_peers()[kRecentOfLike]);
  offer_board(Activity::kTrendingFast, kFromTrending);
  offer_board(Activity::kTrendingSlow, kFromTrending);
  offer_board(Activity::kTrendingLong, kFromTrending);
  offer_board(Activity::kActive, kFromActive);
  std::erase_if(candidates, [&](NodeId node) { return !walks.graph().IsKnown(node); });
}

template void FindCandidates(const Walks&, std::vector<NodeId>&);
template void FindCandidates(const WalksOn<GraphExcerpt>&, std::vector<NodeId>&);

}  // namespace linkcast
