#include "eval/negatives.h"

#include <algorithm>
#include <cassert>
#include <numeric>

namespace linkcast {

absl::StatusOr<Negatives> Negatives::Of(const HoldOut& split, const Cancelled& cancelled) {
  Negatives negatives(split);
  CancelPoller poller(cancelled);
  if (negatives.SortNodes(poller) && negatives.ListIfScarce(poller)) return negatives;
  return absl::CancelledError("listing the negatives was cancelled");
}

// A counting sort. Counts stand two places up, so that placing the nodes leaves the starts.
bool Negatives::SortNodes(CancelPoller& poller) {
  const GraphVersion& population = split_.population();
  const auto for_each_node = [&](auto&& visit) {
    for (NodeId node = 0; node < population.id_limit(); ++node) {
      if (poller.StopAfter(1)) return false;
      if (population.Degree(node) > 0) visit(node, size_t{split_.training()->Degree(node)});
    }
    return true;
  };
  const bool counted = for_each_node([&](NodeId, size_t degree) {
    if (first_of_degree_.size() < degree + 3) first_of_degree_.resize(degree + 3);
    ++first_of_degree_[degree + 2];
  });
  if (!counted) return false;
  std::partial_sum(first_of_degree_.begin(), first_of_degree_.end(), first_of_degree_.begin());
  nodes_.resize(population.node_count());
  return for_each_node(
      [&](NodeId node, size_t degree) { nodes_[first_of_degree_[degree + 1]++] = node; });
}

bool Negatives::ListIfScarce(CancelPoller& poller) {
  constexpr uint64_t kMostTries = 16;
  if (split_.negative_count() * kMostTries > split_.population().edge_count()) return true;
  for (const NodeId u : nodes_) {
    if (poller.StopAfter(nodes_.size())) return false;
    for (const NodeId v : nodes_) {
      if (u < v && IsNegative({u, v})) scarce_.push_back({u, v});
    }
  }
  return true;
}

Edge Negatives::Uniform(Random& random) const {
  assert(split_.negative_count() > 0);
  if (!scarce_.empty()) return scarce_[random.Below(scarce_.size())];
  while (true) {
    const Edge pair{nodes_[random.Below(nodes_.size())], nodes_[random.Below(nodes_.size())]};
    if (IsNegative(pair)) return pair;
  }
}

Edge Negatives::Matched(Edge edge, Random& random) const {
  constexpr int kAttemptsPerSlack = 8;
  for (size_t slack = 0; slack < nodes_.size(); slack = 2 * slack + 1) {
    for (int attempt = 0; attempt < kAttemptsPerSlack; ++attempt) {
      const Edge pair{PeerOf(edge.u, slack, random), PeerOf(edge.v, slack, random)};
      if (IsNegative(pair)) return pair;
    }
  }
  return Uniform(random);
}

// One of the nodes of the same degree, or of the `slack` nodes on either side of them.
NodeId Negatives::PeerOf(NodeId node, size_t slack, Random& random) const {
  const size_t degree = split_.training()->Degree(node);
  const size_t first = first_of_degree_[degree] - std::min<size_t>(first_of_degree_[degree], slack);
  const size_t end = std::min(first_of_degree_[degree + 1] + slack, nodes_.size());
  return nodes_[first + random.Below(end - first)];
}

}  // namespace linkcast
