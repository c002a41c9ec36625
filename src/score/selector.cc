#include "score/selector.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "score/blend.h"
#include "score/terms.h"
#include "score/weights.h"

namespace linkcast {

[[gnu::noinline]] bool RanksBefore::ByName(NodeId a, NodeId b) const {
  return graph.NameLess(a, b);
}

Selector::Selector(const GraphVersion& graph, NodeId source, const Index& index,
                   const TopKQuery& query)
    : graph_(graph),
      source_(source),
      index_(index),
      k_(query.k),
      filter_(FilterCheck::AmongCandidates(graph, query.filter)),
      scale_(Weights::Of(index.base).scale()),
      least_sum_per_score_(scale_) {
  if (index.base == Base::kBlend) {
    const uint32_t degree = std::max(graph.Degree(source), 1U);
    least_sum_per_score_ /= std::max(BlendFactor(index.blend, degree, 1),
                                     BlendFactor(index.blend, degree, graph.id_limit()));
  }
  heap_.reserve(std::min<size_t>(k_, 1024));
  SetLeastScore(k_ == 0 ? std::numeric_limits<double>::infinity() : query.filter.min_score);
}

int64_t Selector::FloorAt(uint64_t degree) const {
  if (index_.base != Base::kBlend) return floor_;
  const double factor = BlendFactor(index_.blend, std::max(graph_.Degree(source_), 1U), degree);
  return LeastSum(least_score_ * scale_ / factor);
}

bool Selector::MayEnter(NodeId node, int64_t sum) const {
  return sum >= floor_ && ToScore(graph_, index_, {source_, node}, sum) >= least_score_ &&
         filter_.Passes(node);
}

std::vector<Link> Selector::Take() {
  std::ranges::sort(heap_, RanksBefore{graph_});
  return std::move(heap_);
}

void Selector::Insert(NodeId node, int64_t sum) {
  const Link link{node, index_.base == Base::kBlend ? ToScore(graph_, index_, {source_, node}, sum)
                                                    : static_cast<double>(sum) / scale_};
  const RanksBefore before{graph_};
  if (link.score < least_score_) return;
  if (heap_.size() < k_) {
    if (!filter_.Passes(node)) return;
    heap_.push_back(link);
    if (heap_.size() < k_) return;
    std::ranges::make_heap(heap_, before);
  } else {
    if (!before(link, heap_.front()) || !filter_.Passes(node)) return;
    size_t hole = 0;
    for (size_t child = 1; child < k_; child = 2 * hole + 1) {
      if (child + 1 < k_ && before(heap_[child], heap_[child + 1])) ++child;
      if (!before(link, heap_[child])) break;
      heap_[hole] = heap_[child];
      hole = child;
    }
    heap_[hole] = link;
  }
  SetLeastScore(heap_.front().score);
}

void Selector::SetLeastScore(double score) {
  least_score_ = score;
  floor_ = LeastSum(score * least_sum_per_score_);
}

void OfferAll(const Accumulator& sums, const TopKQuery& query, Selector& selector) {
  const int64_t bar = Bar(sums.touched(), sums, BarRank(query));
  for (const NodeId y : sums.touched()) {
    if (sums[y] >= bar) selector.Offer(y, sums[y]);
  }
}

}  // namespace linkcast
