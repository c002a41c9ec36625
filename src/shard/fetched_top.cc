#include "shard/fetched_top.h"

#include <algorithm>
#include <utility>

#include "score/index_table.h"
#include "shard/fetched_sums.h"

namespace linkcast {
namespace {

// After a sample, so many links beyond the k-th get a closer look.
constexpr size_t kRunnersUp = 20;
// Under a limit on degree, the links are tried in batches that grow by this factor.
constexpr size_t kBatchGrowth = 4;

double ScoreOfSum(const Index& index, int64_t sum) {
  return static_cast<double>(sum) / DefinitionOf(index.base).scale;
}

// One call of FetchTop().
class FetchedSearch {
 public:
  FetchedSearch(FetchedGraph& graph, NodeKey user, const Index& index, const KeyFilter& filter)
      : graph_(graph), user_(user), index_(index), filter_(filter), barred_(filter.exclude) {}

  absl::StatusOr<std::vector<KeyLink>> Top(size_t k) {
    RETURN_IF_ERROR(graph_.ReadWhole({&graph_[user_].contacts}).status());
    barred_.insert(user_);
    BarNeighbors();
    if (IsPullCheaper()) {
      NodeKeys targets;
      for (const NodeKey node : *filter_.candidates) {
        if (!barred_.contains(node)) targets.push_back(node);
      }
      std::ranges::sort(targets);
      return BestByPull(targets, k);
    }

    const bool filters_late = filter_.candidates || filter_.max_degree;
    ASSIGN_OR_RETURN(const KeySums sums,
                     PushSums(graph_, user_, index_, {barred_, filters_late ? SIZE_MAX : k}));
    std::vector<KeyLink> links;
    links.reserve(sums.all().size());
    for (const KeySums::Sum& sum : sums.all()) Offer(sum.node, sum.value, links);
    if (graph_.exact() || index_.form == Form::kPlain || k + kRunnersUp > graph_.limits().lists) {
      return Best(std::move(links), k);
    }
    ASSIGN_OR_RETURN(links, Best(std::move(links), k + kRunnersUp));
    return BestByPull(NodesOf(links), k);
  }

 private:
  void BarNeighbors() {
    graph_.ForEachNeighbor(user_, [&](NodeKey neighbor) { barred_.insert(neighbor); });
  }

  bool IsPullCheaper() {
    if (!filter_.candidates || filter_.candidates->size() > graph_.limits().lists) return false;
    return index_.form != Form::kPlain || filter_.candidates->size() <= graph_.Degree(user_);
  }

  void Offer(NodeKey node, int64_t sum, std::vector<KeyLink>& links) const {
    const double score = ScoreOfSum(index_, sum);
    if (sum <= 0 || score < filter_.min_score) return;
    if (!filter_.candidates || filter_.candidates->contains(node)) links.push_back({node, score});
  }

  absl::StatusOr<std::vector<KeyLink>> BestByPull(const NodeKeys& targets, size_t k) {
    ASSIGN_OR_RETURN(const std::vector<int64_t> sums, PullSums(graph_, user_, index_, targets));
    std::vector<KeyLink> links;
    for (size_t i = 0; i < targets.size(); ++i) Offer(targets[i], sums[i], links);
    return Best(std::move(links), k);
  }

  // The best k that pass the tests for which more must be read.
  absl::StatusOr<std::vector<KeyLink>> Best(std::vector<KeyLink> links, size_t k) {
    std::vector<KeyLink> best;
    std::span<KeyLink> rest = links;
    size_t tries_left = k + graph_.limits().degrees;
    for (size_t count = k; best.size() < k && !rest.empty(); count *= kBatchGrowth) {
      count = std::min({count, rest.size(), tries_left});
      if (count == 0) {
        RETURN_IF_ERROR(graph_.NoteCut());
        break;
      }
      SortBest(count, rest);
      RETURN_IF_ERROR(AppendPassing(rest.first(count), best));
      rest = rest.subspan(count);
      tries_left -= count;
    }
    best.resize(std::min(best.size(), k));
    return best;
  }

  absl::Status AppendPassing(std::span<const KeyLink> links, std::vector<KeyLink>& best) {
    const NodeKeys nodes = NodesOf(links);
    if (filter_.max_degree) RETURN_IF_ERROR(graph_.Load(nodes, FetchedGraph::kOnlyCounts));
    if (!graph_[user_].contacts.is_whole()) {
      RETURN_IF_ERROR(graph_.LookUp(graph_[user_].contacts, nodes));
      BarNeighbors();
    }
    for (const KeyLink& link : links) {
      const bool fits = !filter_.max_degree || graph_.Degree(link.node) <= *filter_.max_degree;
      if (fits && !barred_.contains(link.node)) best.push_back(link);
    }
    return absl::OkStatus();
  }

  FetchedGraph& graph_;
  const NodeKey user_;
  const Index& index_;
  const KeyFilter& filter_;
  NodeKeySet barred_;
};

// The end with fewer contacts first.
std::pair<NodeKey, NodeKey> SmallerEndFirst(FetchedGraph& graph, NodeKey a, NodeKey b) {
  const auto size = [&](NodeKey node) { return std::pair(graph[node].contacts.header.size, node); };
  return size(a) <= size(b) ? std::pair(a, b) : std::pair(b, a);
}

}  // namespace

KeyFilter KeyFilter::Of(FetchedGraph& graph, const NamedFilter& named) {
  KeyFilter filter{.min_score = named.min_score, .max_degree = named.max_degree};
  for (const std::string& id : named.exclude) filter.exclude.insert(graph.KeyOf(id));
  if (named.candidates) {
    NodeKeySet& candidates = filter.candidates.emplace();
    for (const std::string& id : *named.candidates) candidates.insert(graph.KeyOf(id));
  }
  return filter;
}

void SortBest(size_t count, std::span<KeyLink> links) {
  const auto end = links.begin() + static_cast<ptrdiff_t>(std::min(count, links.size()));
  std::ranges::partial_sort(links, end, [](const KeyLink& a, const KeyLink& b) {
    return a.score != b.score ? a.score > b.score : NameLess(a.node, b.node);
  });
}

NodeKeys NodesOf(std::span<const KeyLink> links) {
  NodeKeys nodes(links.size());
  std::ranges::transform(links, nodes.begin(), &KeyLink::node);
  return nodes;
}

absl::StatusOr<std::vector<KeyLink>> FetchTop(FetchedGraph& graph, NodeKey user, const Index& index,
                                              size_t k, const KeyFilter& filter) {
  return FetchedSearch(graph, user, index, filter).Top(k);
}

absl::StatusOr<double> FetchScore(FetchedGraph& graph, NodeKey a, NodeKey b, const Index& index) {
  const auto [smaller, larger] = SmallerEndFirst(graph, a, b);
  ASSIGN_OR_RETURN(const std::vector<int64_t> sums, PullSums(graph, smaller, index, {&larger, 1}));
  return ScoreOfSum(index, sums[0]);
}

absl::StatusOr<bool> FetchHasEdge(FetchedGraph& graph, NodeKey a, NodeKey b) {
  const auto [smaller, larger] = SmallerEndFirst(graph, a, b);
  RETURN_IF_ERROR(graph.LookUp(graph[smaller].contacts, {&larger, 1}));
  return std::ranges::count(graph.Neighbors(smaller), larger) > 0;
}

}  // namespace linkcast
