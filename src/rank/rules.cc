#include "rank/rules.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "score/filter.h"

namespace linkcast {
namespace {

constexpr size_t kLeastPopularKept = 256;
constexpr uint64_t kNodesPerChange = 256;

std::vector<NodeId> FirstOf(std::span<const NodeId> nodes, size_t count) {
  nodes = nodes.first(std::min(count, nodes.size()));
  return {nodes.begin(), nodes.end()};
}

// Of equals, those with lower ids.
std::vector<NodeId> MostFollowed(const GraphVersion& graph, size_t count) {
  std::vector<uint64_t> keys;
  uint64_t floor = 0;
  const auto keep_best = [&] {
    if (keys.size() <= count) return;
    std::ranges::nth_element(keys, keys.begin() + static_cast<ptrdiff_t>(count), std::greater());
    floor = keys[count];
    keys.resize(count);
  };
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    const uint64_t key = uint64_t{graph.FollowerCount(node)} << 32 | ~node;
    if (key < floor || !graph.IsKnown(node)) continue;
    keys.push_back(key);
    if (keys.size() == 2 * count) keep_best();
  }
  keep_best();
  std::ranges::sort(keys, std::greater());
  std::vector<NodeId> nodes(keys.size());
  std::ranges::transform(keys, nodes.begin(),
                         [](uint64_t key) { return ~static_cast<NodeId>(key); });
  return nodes;
}

}  // namespace

absl::StatusOr<Ranking> RuleRanker::TopK(Scorer& /*scorer*/, const GraphVersion& graph,
                                         NodeId /*node*/, const TopKQuery& query) const {
  const FilterCheck filter = FilterCheck::AmongCandidates(graph, query.filter);
  std::vector<Link> links;
  const auto take = [&](std::span<const NodeId> nodes) {
    links.clear();
    for (const NodeId node : nodes) {
      if (graph.IsKnown(node) && filter.Passes(node)) links.push_back({node, 0});
    }
  };
  if (query.filter.candidates) {
    take(*query.filter.candidates);
  } else {
    for (size_t count = query.k + query.filter.exclude.size();; count *= 2) {
      const std::vector<NodeId> leaders = Leaders(graph, count);
      take(leaders);
      if (links.size() >= query.k || leaders.size() < count) break;
    }
  }
  Score(graph, links);
  std::ranges::sort(links, [&](const Link& a, const Link& b) {
    return a.score != b.score ? a.score > b.score : graph.NameLess(a.node, b.node);
  });
  links.erase(std::ranges::unique(links).begin(), links.end());
  std::erase_if(links, [&](const Link& link) { return link.score < query.filter.min_score; });
  links.resize(std::min(links.size(), query.k));
  return Ranking{std::move(links)};
}

absl::StatusOr<std::vector<double>> RuleRanker::ScorePairs(Scorer& /*scorer*/,
                                                           const GraphVersion& graph,
                                                           std::span<const Edge> pairs,
                                                           const Cancelled& /*cancelled*/) const {
  std::vector<Link> links;
  for (const Edge pair : pairs) links.push_back({pair.v, 0});
  Score(graph, links);
  std::vector<double> scores(links.size());
  std::ranges::transform(links, scores.begin(), &Link::score);
  return scores;
}

void ActiveRanker::Score(const GraphVersion& /*graph*/, std::span<Link> links) const {
  const auto lock = activity_.Read();
  for (Link& link : links) {
    const NodeActivity node = activity_.Of(link.node);
    link.score = 1 / (1 + double{std::min(node.age_in, node.age_out)});
  }
}

std::vector<NodeId> ActiveRanker::Leaders(const GraphVersion& /*graph*/, size_t count) const {
  const auto lock = activity_.Read();
  return FirstOf(activity_.board(Activity::kActive).nodes(), count);
}

void TrendingRanker::Score(const GraphVersion& /*graph*/, std::span<Link> links) const {
  const auto lock = activity_.Read();
  for (Link& link : links) link.score = activity_.Of(link.node).heat_in[Activity::kTrendingFast];
}

std::vector<NodeId> TrendingRanker::Leaders(const GraphVersion& /*graph*/, size_t count) const {
  const auto lock = activity_.Read();
  return FirstOf(activity_.board(Activity::kTrendingFast).nodes(), count);
}

void PopularRanker::Score(const GraphVersion& graph, std::span<Link> links) const {
  for (Link& link : links) link.score = graph.FollowerCount(link.node);
}

std::vector<NodeId> PopularRanker::Leaders(const GraphVersion& graph, size_t count) const {
  const MutexLock lock(mutex_);
  const auto still_serves = [&](const Found& found) {
    const uint64_t changes =
        std::max(found.revision, graph.revision()) - std::min(found.revision, graph.revision());
    if (found.id_generation != graph.id_generation()) return false;
    if (found.nodes.size() < count) return found.is_everyone && changes == 0;
    return changes * kNodesPerChange <= graph.id_limit();
  };
  if (!found_ || !still_serves(*found_)) {
    const size_t kept = std::max(count, kLeastPopularKept);
    std::vector<NodeId> nodes = MostFollowed(graph, kept);
    found_ = {graph.revision(), graph.id_generation(), nodes.size() < kept, std::move(nodes)};
  }
  return FirstOf(found_->nodes, count);
}

}  // namespace linkcast
