#include "score/global_top.h"

#include <algorithm>
#include <atomic>
#include <limits>
#include <map>
#include <mutex>
#include <set>

#include "base/parallel.h"
#include "score/index_table.h"
#include "score/scorer.h"
#include "score/spectral_search.h"

namespace linkcast {
namespace {

// Covers the rounding of fixed-point weights.
constexpr double kBoundSlack = 1.001;

// No pair scores more than the larger of its two ends' bounds.
//
// With B(x) the sum of w(a) over the neighbours a of x, a base score is at most B(x). The CF form
// adds w(a) + w(b) for each path x-a-b-y and `a` lies on fewer than k(a) of them, so with H(x) the
// sum of w(a) k(a) it is at most H(x) + H(y). The SCF form adds at most B(x) + B(y) to that.
double ScoreBound(const GraphVersion& graph, const Index& index, NodeId node) {
  const auto most_per_neighbor = DefinitionOf(index.base).most_per_neighbor;
  if (most_per_neighbor == nullptr) return std::numeric_limits<double>::infinity();
  double base = 0;
  double paths = 0;
  graph.ForEachNeighbor(node, [&](NodeId neighbor) {
    const uint32_t degree = graph.Degree(neighbor);
    const double weight = degree < 2 ? 0 : most_per_neighbor(degree);
    base += weight;
    paths += weight * degree;
  });
  if (index.form == Form::kPlain) return kBoundSlack * base;
  return kBoundSlack * 2 * (paths + (index.form == Form::kScf ? base : 0));
}

struct RowBound {
  NodeId node;
  double bound;
};

// The leaves of one node have equal scores, and ties go by name. So all but the first k + 1 are in
// none of the best k pairs.
void DropSpareLeaves(const GraphVersion& graph, size_t k, std::vector<bool>& allowed) {
  std::vector<Edge> leaves;  // From the node that the leaf hangs on.
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    if (allowed[node] && graph.Degree(node) == 1) {
      leaves.push_back({graph.Neighbors(node)[0], node});
    }
  }
  std::ranges::sort(
      leaves, [&](Edge a, Edge b) { return a.u != b.u ? a.u < b.u : graph.NameLess(a.v, b.v); });
  for (size_t i = 0; i < leaves.size(); ++i) {
    if (i > k && leaves[i - k - 1].u == leaves[i].u) allowed[leaves[i].v] = false;
  }
}

// The nodes that pass the filters, highest bound first.
std::vector<RowBound> RowsByBound(const GraphVersion& graph, const Index& index,
                                  const TopKQuery& query) {
  const FilterCheck filter(graph, query.filter);
  std::vector<bool> allowed(graph.id_limit());
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    allowed[node] = graph.Degree(node) > 0 && filter.Passes(node);
  }
  // The random draws of spm tell leaves apart.
  if (!IsDense(index.base)) DropSpareLeaves(graph, query.k, allowed);
  std::vector<RowBound> rows;
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    if (allowed[node]) rows.push_back({node, ScoreBound(graph, index, node)});
  }
  std::ranges::sort(rows, std::greater(), &RowBound::bound);
  return rows;
}

// The best k distinct pairs offered so far. Thread-safe.
class BestPairs {
 public:
  BestPairs(const GraphVersion& graph, size_t k, double min_score)
      : graph_(graph), k_(k), ranked_(Better{&graph}), threshold_(min_score) {}

  // A link that scores less is of no use.
  double threshold() const { return threshold_.load(std::memory_order_relaxed); }

  void Offer(NodeId source, const std::vector<Link>& links) {
    const std::lock_guard lock(mutex_);
    for (const Link& link : links) {
      if (link.score < threshold()) break;
      const bool reversed = graph_.NameLess(link.node, source);
      Insert({link.score, reversed ? Edge{link.node, source} : Edge{source, link.node}, reversed});
    }
  }

  std::vector<GlobalLink> Links(bool symmetric) const {
    std::vector<GlobalLink> links;
    links.reserve(ranked_.size());
    for (const auto& [score, pair, reversed] : ranked_) {
      links.push_back(reversed && !symmetric ? GlobalLink{pair.v, pair.u, score}
                                             : GlobalLink{pair.u, pair.v, score});
    }
    return links;
  }

 private:
  struct Entry {
    double score;
    Edge pair;      // In name order.
    bool reversed;  // The score is that of pair.v's row.
  };
  struct Better {
    bool operator()(const Entry& a, const Entry& b) const {
      if (a.score != b.score) return a.score > b.score;
      if (a.pair.u != b.pair.u) return graph->NameLess(a.pair.u, b.pair.u);
      if (a.pair.v != b.pair.v) return graph->NameLess(a.pair.v, b.pair.v);
      return a.reversed < b.reversed;
    }
    const GraphVersion* graph;
  };
  using Ranked = std::set<Entry, Better>;

  void Insert(const Entry& entry) {
    const auto [place, is_new] = places_.try_emplace(entry.pair);
    if (!is_new) {
      if (!ranked_.key_comp()(entry, *place->second)) return;
      ranked_.erase(place->second);
    }
    place->second = ranked_.insert(entry).first;
    if (ranked_.size() > k_) {
      places_.erase(ranked_.rbegin()->pair);
      ranked_.erase(std::prev(ranked_.end()));
    }
    if (ranked_.size() == k_) threshold_.store(ranked_.rbegin()->score, std::memory_order_relaxed);
  }

  const GraphVersion& graph_;
  const size_t k_;
  std::mutex mutex_;
  Ranked ranked_;
  std::map<Edge, Ranked::const_iterator> places_;
  std::atomic<double> threshold_;
};

}  // namespace

absl::StatusOr<std::vector<GlobalLink>> GlobalTop(const GraphVersion& graph, const Index& index,
                                                  const TopKQuery& query,
                                                  const GlobalTopOptions& options) {
  if (query.k == 0) return std::vector<GlobalLink>();
  RETURN_IF_ERROR(PrepareIndex(graph, index, {options.threads, query.limit.cancelled}));
  const std::vector<RowBound> rows = RowsByBound(graph, index, query);
  BestPairs best(graph, query.k, query.filter.min_score);
  const auto needed = [&](const RowBound& row) { return row.bound >= best.threshold(); };

  std::vector<Scorer> scorers(ResolveThreads(options.threads));
  std::atomic<size_t> done = 0;
  std::atomic<bool> cancelled = false;
  ParallelFor(rows.size(), options.threads, [&](int worker, size_t i) {
    if (cancelled || !needed(rows[i])) return;
    TopKQuery row_query = query;
    row_query.filter.min_score = best.threshold();
    row_query.limit.budget = kNoBudget;
    const auto ranking = scorers[worker].TopK(graph, rows[i].node, index, row_query);
    if (!ranking.ok() || (query.limit.cancelled && query.limit.cancelled())) {
      cancelled = true;
      return;
    }
    best.Offer(rows[i].node, ranking->links);
    if (options.progress) {
      options.progress(++done, std::ranges::partition_point(rows, needed) - rows.begin());
    }
  });
  if (cancelled) return absl::CancelledError("the query was cancelled");
  return best.Links(DefinitionOf(index.base).symmetric);
}

}  // namespace linkcast
