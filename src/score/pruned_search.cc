#include "score/pruned_search.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <functional>
#include <limits>
#include <tuple>
#include <utility>

#include "score/puller.h"

namespace linkcast {
namespace {

// The time of each step, in tenths of a pushed edge visit.
constexpr uint64_t kPushVisit = 10;
constexpr uint64_t kPushList = 150;
constexpr uint64_t kPullVisit = 9;
constexpr uint64_t kPullList = 300;
constexpr uint64_t kListedNode = 60;
// A push that takes less is made whole.
constexpr uint64_t kWorthPruning = 250'000;
// The first push aims at this part of the cost of pushing every term.
constexpr uint64_t kFirstPushDivisor = 12;
// Depths are compared at this many even steps in cost.
constexpr uint64_t kDepthsTried = 16;
// The greatest pushed sum is scaled to this many bits, which leaves one for rounding up.
constexpr int kCoarseBits = 31;
// Bounds stay below this, so that adding a pushed sum cannot overflow.
constexpr int64_t kGreatestBound = int64_t{1} << 60;

// Terms are sorted into buckets, four to a power of two. Bucket 0 has those that reach no link.
// The "depth" of a push is the lowest bucket that it takes.
constexpr int kBuckets = 256;
int BucketOf(int64_t term) {
  // A float's exponent and first two bits of fraction count quarters of a power of two.
  constexpr int kFractionBitsDropped = 21;
  const auto quarters = [](float value) {
    return static_cast<int>(std::bit_cast<uint32_t>(value) >> kFractionBitsDropped);
  };
  return quarters(static_cast<float>(term)) - quarters(1) + 1;
}

struct Bucket {
  uint64_t count;
  uint64_t sum;
  uint64_t greatest;
  uint64_t visits;

  uint64_t push_cost() const { return kPushList * count + kPushVisit * visits; }
};

// For nodes of one tier of degree.
struct Bound {
  int64_t base;   // The most that unpushed terms give a node of the tier's least degree,
  int64_t slope;  // and the most for each edge beyond that.
  int64_t need;   // No smaller sum enters the top k.

  int64_t At(uint64_t extra_edges) const { return base + slope * extra_edges; }
};

uint64_t WidthOf(int tier) {
  return DegreeTiers::LeastDegree(tier + 1) - DegreeTiers::LeastDegree(tier);
}

class PrunedSearch {
 public:
  PrunedSearch(const RowQuery& row, const TopKQuery& query)
      : row_(row),
        graph_(row.graph),
        workspace_(row.workspace),
        query_(query),
        tiers_(row.graph.degree_tiers()),
        puller_(row),
        best_(row.NewSelector(query)),
        end_((row.graph.id_limit() + kScanBlock - 1) / kScanBlock * kScanBlock) {
    workspace_.coarse_sums.Reserve(end_);
    sums_ = workspace_.coarse_sums.data();
  }

  std::vector<Link> Run() {
    const uint64_t whole_cost = SortTerms();
    workspace_.marks.Reset(graph_.id_limit());
    row_.ForEachLinked([&](NodeId y) { MarkDone(y); });

    StartSums();
    if (whole_cost > kWorthPruning) {
      PushDownTo(DepthCosting(whole_cost / kFirstPushDivisor));
      for (const Link& seed : Promising()) Pull(seed.node);
      PushDownTo(CheapestDepth());
    } else {
      PushDownTo(lowest_);
    }
    Shortlist();
    // The plan cannot see how many nodes have a large pushed sum.
    if (depth_ > lowest_ && ShortlistCost() > whole_cost) {
      StartSums();
      PushDownTo(lowest_);
      Shortlist();
    }

    std::ranges::stable_sort(workspace_.bounded, std::greater(),
                             &std::pair<int64_t, NodeId>::first);
    for (const auto& [upper, y] : workspace_.bounded) {
      if (best_.MayEnter(y, upper)) Pull(y);
    }
    return best_.Take();
  }

 private:
  int64_t RoundedUp(int64_t sum) const { return (sum + (int64_t{1} << shift_) - 1) >> shift_; }
  // A pushed sum is too large by less than one unit for each term in it.
  int64_t LowerBound(uint32_t sum, uint32_t degree) const {
    return (int64_t{sum} << shift_) - (degree + int64_t{1}) * ((int64_t{1} << shift_) - 1);
  }

  // Keeps a node out of the shortlist.
  void MarkDone(NodeId y) {
    workspace_.marks.Insert(y);
    done_.push_back(y);
  }
  void Pull(NodeId y) {
    best_.Offer(y, puller_.Sum(y));
    MarkDone(y);
  }

  // Returns the cost of pushing them all.
  uint64_t SortTerms() {
    const Accumulator& terms = workspace_.terms;
    const std::span<const NodeId> nodes = terms.touched();
    workspace_.buckets.resize(nodes.size());
    uint8_t* bucket_of = workspace_.buckets.data();
    for (size_t i = 0; i < nodes.size(); ++i) {
      const uint64_t term = terms[nodes[i]];
      const uint32_t degree = graph_.Degree(nodes[i]);
      // A term with one edge lies next to the node or to a neighbour, and reaches only that.
      const bool useful = (term > 0) & (degree > 1) & (nodes[i] != row_.node);
      const int index = BucketOf(term) * useful;
      bucket_of[i] = index;
      Bucket& bucket = buckets_[index];
      bucket = {bucket.count + 1, bucket.sum + term, std::max(bucket.greatest, term),
                bucket.visits + degree};
    }
    uint64_t cost = 0;
    uint64_t greatest = 0;
    for (const NodeId y : workspace_.direct.touched()) {
      greatest = std::max<uint64_t>(greatest, workspace_.direct[y]);
    }
    for (int index = kBuckets - 1; index > 0; --index) {
      if (buckets_[index].count == 0) continue;
      highest_ = std::max(highest_, index);
      lowest_ = index;
      cost += buckets_[index].push_cost();
      greatest += buckets_[index].sum;
    }
    shift_ = std::max(0, static_cast<int>(std::bit_width(greatest)) - kCoarseBits);
    return cost;
  }

  void StartSums() {
    for (const NodeId y : workspace_.direct.touched()) sums_[y] = RoundedUp(workspace_.direct[y]);
    depth_ = highest_ + 1;
  }

  // A depth that costs from half of `cost` to twice it, as far as the buckets allow.
  int DepthCosting(uint64_t cost) const {
    int depth = depth_;
    for (uint64_t spent = 0; depth > lowest_ && spent < cost / 2; --depth) {
      spent += buckets_[depth - 1].push_cost();
      if (spent > 2 * cost && depth < depth_) break;
    }
    return depth;
  }

  void PushDownTo(int depth) {
    if (depth < depth_) {
      const std::span<const NodeId> nodes = workspace_.terms.touched();
      std::vector<NodeId>& chosen = workspace_.nodes;
      chosen.resize(nodes.size());
      size_t count = 0;
      const auto range = static_cast<unsigned>(depth_ - depth);
      for (size_t i = 0; i < nodes.size(); ++i) {
        chosen[count] = nodes[i];
        count += static_cast<unsigned>(workspace_.buckets[i] - depth) < range;
      }
      constexpr size_t kSourcesAtOnce = 2048;
      for (size_t first = 0; first < count; first += kSourcesAtOnce) {
        workspace_.sources.resize(std::min(kSourcesAtOnce, count - first));
        for (size_t i = 0; i < workspace_.sources.size(); ++i) {
          const NodeId b = chosen[first + i];
          workspace_.sources[i] = {graph_.List(b), RoundedUp(workspace_.terms[b]), b};
        }
        PushCoarse(workspace_.sources, row_.meter, sums_);
      }
      depth_ = depth;
    }
    for (const NodeId y : done_) sums_[y] = 0;
  }

  // The best k, by their sums so far, of the nodes that have a term. Most of the top k are there.
  std::vector<Link> Promising() const {
    const std::span<const NodeId> nodes = workspace_.terms.touched();
    // These only seed the threshold, so a rank that is not sure to cover the best k will do.
    const size_t sure_rank = best_.ThresholdRank();
    const size_t rank = sure_rank == 0 ? kThresholdGroups : std::min(sure_rank, kThresholdGroups);
    const int64_t threshold = Threshold(nodes, sums_, rank);
    Selector selector = row_.NewSelector(query_);
    for (const NodeId y : nodes) {
      if (sums_[y] >= threshold) selector.Offer(y, int64_t{sums_[y]} << shift_);
    }
    return selector.Take();
  }

  // Sets the bounds for leaving the buckets below `depth` unpushed. Returns the first tier whose
  // nodes are visited whatever their sums: below it, unpushed terms give under half of the need.
  int SetBounds(int depth) {
    int index = depth - 1;
    uint64_t count = 0;
    uint64_t sum = 0;
    int first_listed = tiers_.end();
    for (int tier = 1; tier < tiers_.end(); ++tier) {
      const uint64_t degree = DegreeTiers::LeastDegree(tier);
      for (; index >= lowest_ && count + buckets_[index].count <= degree; --index) {
        count += buckets_[index].count;
        sum += buckets_[index].sum;
      }
      Bound& bound = bounds_[tier];
      bound.slope = index >= lowest_ ? buckets_[index].greatest : 0;
      bound.base = sum + bound.slope * (degree - count);
      // Past this the product could overflow, and the bound is too weak to be of use.
      if (bound.slope > kGreatestBound / static_cast<int64_t>(2 * degree)) return 0;
      if (tier < first_listed && 2 * bound.At(WidthOf(tier) - 1) > bound.need) first_listed = tier;
    }
    return first_listed;
  }

  // The depth at which the further push and the pulls that remain cost least together.
  int CheapestDepth() {
    int64_t need = best_.ThresholdAt(1);
    for (int tier = 1; tier < tiers_.end(); ++tier) {
      const int64_t next_need = best_.ThresholdAt(DegreeTiers::LeastDegree(tier + 1));
      bounds_[tier].need = std::min(std::exchange(need, next_need), next_need);
    }
    int best_depth = lowest_;
    uint64_t best_cost = 0;
    for (int index = lowest_; index < depth_; ++index) best_cost += buckets_[index].push_cost();
    uint64_t push_cost = 0;
    uint64_t next_try = 0;
    const uint64_t step = best_cost / kDepthsTried;
    for (int depth = depth_; depth > lowest_ && push_cost < best_cost; --depth) {
      if (push_cost >= next_try) {
        next_try = push_cost + step + 1;
        const int first_listed = SetBounds(depth);
        const uint64_t cost = first_listed < DegreeTiers::kFirstListed
                                  ? best_cost
                                  : push_cost + ListedCost(first_listed);
        if (cost < best_cost) std::tie(best_depth, best_cost) = std::pair(depth, cost);
      }
      push_cost += buckets_[depth - 1].push_cost();
    }
    return best_depth;
  }

  uint64_t ListedCost(int first_listed) const {
    uint64_t cost = kListedNode * tiers_[first_listed].size();
    for (int tier = first_listed; tier < tiers_.end(); ++tier) {
      // The share of the tier that must be pulled grows as the bound nears the need.
      const Bound& bound = bounds_[tier];
      const double reach = static_cast<double>(bound.At(WidthOf(tier) / 2)) / bound.need;
      const double share = std::clamp(2 * reach - 1, 0.0, 1.0);
      const uint64_t degree = DegreeTiers::LeastDegree(tier) + WidthOf(tier) / 2;
      const uint64_t count = tiers_[tier].size() - tiers_[tier + 1].size();
      cost += static_cast<uint64_t>(share * share * count * (kPullList + kPullVisit * degree));
    }
    return cost;
  }

  // Lists the nodes that may enter the top k with their upper bounds, and zeroes the sums.
  void Shortlist() {
    const int first_listed = SetBounds(depth_);
    Selector lower_bounds = best_;
    auto& shortlist = workspace_.bounded;
    shortlist.clear();
    const auto consider = [&](NodeId y) {
      const uint32_t sum = std::exchange(sums_[y], 0);
      const uint32_t degree = graph_.Degree(y);
      const int tier = DegreeTiers::TierOf(degree);
      const int64_t upper =
          (int64_t{sum} << shift_) + bounds_[tier].At(degree - DegreeTiers::LeastDegree(tier));
      if (upper < std::max(bounds_[tier].need, lower_bounds.threshold())) return;
      if (workspace_.marks.Contains(y)) return;
      shortlist.emplace_back(upper, y);
      lower_bounds.Offer(y, LowerBound(sum, degree));
    };

    const uint64_t listed_degree = DegreeTiers::LeastDegree(first_listed);
    for (const NodeId y : tiers_[first_listed]) {
      if (graph_.Degree(y) >= listed_degree) consider(y);
    }
    // With no threshold yet, the scan would start by offering every node.
    if (best_.threshold() == 1 && depth_ <= lowest_) {
      for (const Link& link : Promising()) consider(link.node);
    }

    int64_t slack = std::numeric_limits<int64_t>::max();
    int64_t unpushed = 0;
    for (int tier = 1; tier < first_listed; ++tier) {
      unpushed = std::max(unpushed, bounds_[tier].At(WidthOf(tier) - 1));
      slack = std::min(slack, bounds_[tier].need - bounds_[tier].At(WidthOf(tier) - 1));
    }
    const auto least_sum = [&] {
      const int64_t least = RoundedUp(std::max(slack, lower_bounds.threshold() - unpushed));
      return static_cast<uint32_t>(std::clamp<int64_t>(least, 1, UINT32_MAX));
    };
    uint64_t found = 0;
    for (size_t block = 0; (block = ClearBelow(sums_, block, end_, least_sum(), found)) < end_;) {
      for (; found != 0; found &= found - 1) consider(block + std::countr_zero(found));
      block += kScanBlock;
    }
    std::erase_if(shortlist, [&](const auto& entry) {
      return !lower_bounds.MayEnter(entry.second, entry.first);
    });
  }

  uint64_t ShortlistCost() const {
    uint64_t cost = 0;
    for (const auto& [upper, y] : workspace_.bounded) {
      cost += kPullList + kPullVisit * graph_.Degree(y);
    }
    return cost;
  }

  const RowQuery& row_;
  const GraphVersion& graph_;
  Workspace& workspace_;
  const TopKQuery& query_;
  const DegreeTiers::View& tiers_;
  Puller puller_;
  Selector best_;
  std::vector<NodeId> done_;  // Linked, or offered to `best_`. They are marked too.

  size_t end_;
  uint32_t* sums_;
  int shift_ = 0;  // A unit of `sums_` is 2^shift_ units of a term.

  std::array<Bucket, kBuckets> buckets_{};
  // The range of the buckets that have terms.
  int lowest_ = 1;
  int highest_ = 0;
  int depth_ = 0;  // The lowest bucket that has been pushed.
  std::array<Bound, DegreeTiers::kCount> bounds_{};
};

}  // namespace

std::vector<Link> PrunedTopK(const RowQuery& row, const TopKQuery& query) {
  assert(row.meter.exact() && !query.filter.candidates);
  return PrunedSearch(row, query).Run();
}

}  // namespace linkcast
