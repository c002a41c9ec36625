#include "score/selector.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "score/index_table.h"
#include "score/terms.h"

namespace linkcast {

[[gnu::noinline]] bool RanksBefore::ByName(NodeId a, NodeId b) const {
  return graph.NameLess(a, b);
}

Selector::Selector(const GraphVersion& graph, NodeId source, const Index& index,
                   const TopKQuery& query)
    : graph_(graph),
      source_(source),
      index_(index),
      definition_(DefinitionOf(index.base)),
      k_(query.k),
      filter_(FilterCheck::AmongCandidates(graph, query.filter)),
      least_sum_per_score_(definition_.scale) {
  if (const auto factor = definition_.degree_factor; factor != nullptr) {
    const uint32_t degree = std::max(graph.Degree(source), 1U);
    least_sum_per_score_ /=
        std::max(factor(index, degree, 1), factor(index, degree, graph.id_limit()));
  } else if (const auto rejected = query.filter.MostRejected();
             rejected && k_ <= kThresholdGroups) {
    threshold_rank_ = k_ + *rejected;
  }
  constexpr size_t kMostReserved = 1024;  // A huge k is seldom filled.
  heap_.reserve(std::min(k_, kMostReserved));
  SetLeastScore(k_ == 0 ? std::numeric_limits<double>::infinity() : query.filter.min_score);
}

int64_t Selector::ThresholdAt(uint64_t degree) const {
  if (definition_.degree_factor == nullptr) return threshold_;
  const double factor =
      definition_.degree_factor(index_, std::max(graph_.Degree(source_), 1U), degree);
  return LeastSum(least_score_ * definition_.scale / factor);
}

bool Selector::MayEnter(NodeId node, int64_t sum) const {
  return sum >= threshold_ && ToScore(graph_, index_, {source_, node}, sum) >= least_score_ &&
         filter_.Passes(node);
}

std::vector<Link> Selector::Take() {
  std::ranges::sort(heap_, RanksBefore{graph_});
  return std::move(heap_);
}

void Selector::Insert(NodeId node, int64_t sum) {
  const Link link{node, definition_.degree_factor != nullptr
                            ? ToScore(graph_, index_, {source_, node}, sum)
                            : static_cast<double>(sum) / definition_.scale};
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
  threshold_ = LeastSum(score * least_sum_per_score_);
}

}  // namespace linkcast
