#include "score/explain.h"

#include <algorithm>
#include <limits>

#include "score/push.h"
#include "score/workspace.h"

namespace linkcast {
namespace {

struct StrongerFirst {
  bool operator()(NodeId a, NodeId b) const {
    const uint32_t first = graph.Degree(a);
    const uint32_t second = graph.Degree(b);
    return first != second ? first < second : graph.NameLess(a, b);
  }
  const GraphVersion& graph;
};

// Gives each node two hops from `node` the strongest neighbour that leads to it, plus one.
void FindFirstSteps(const GraphVersion& graph, NodeId node, uint64_t budget, Accumulator& steps) {
  steps.Reset(graph.id_limit());
  std::vector<NodeId> neighbors = graph.Neighbors(node);
  std::ranges::sort(neighbors, StrongerFirst{graph});
  for (const NodeId a : neighbors) {
    if (graph.Degree(a) > budget) return;
    budget -= graph.Degree(a);
    graph.ForEachNeighbor(a, [&](NodeId b) {
      if (steps[b] == 0) steps.Add(b, int64_t{a} + 1);
    });
  }
}

std::vector<NodeId> StrongestPath(const GraphVersion& graph, NodeId target,
                                  const Accumulator& steps) {
  std::vector<NodeId> path;
  uint64_t least = std::numeric_limits<uint64_t>::max();
  graph.ForEachNeighbor(target, [&](NodeId b) {
    if (steps[b] == 0) return;
    const auto a = static_cast<NodeId>(steps[b] - 1);
    const uint64_t product = uint64_t{graph.Degree(a)} * graph.Degree(b);
    if (product < least || (product == least && graph.NameLess(b, path[1]))) {
      least = product;
      path = {a, b};
    }
  });
  return path;
}

}  // namespace

Reason FindMutual(Scorer& scorer, const GraphVersion& graph, NodeId node, NodeId other,
                  size_t max_mutual) {
  Workspace& workspace = scorer.workspace();
  std::vector<NodeId>& mutual = workspace.nodes;
  mutual.clear();
  ForEachCommon(graph, node, other, workspace.marks, [&](NodeId z) { mutual.push_back(z); });
  Reason reason{.mutual_count = static_cast<uint32_t>(mutual.size()),
                .mutual = std::vector<NodeId>(std::min(max_mutual, mutual.size()))};
  std::ranges::partial_sort_copy(mutual, reason.mutual, StrongerFirst{graph});
  return reason;
}

std::vector<Reason> Explain(Scorer& scorer, const GraphVersion& graph, NodeId node,
                            std::span<const Link> links, size_t max_mutual, uint64_t budget) {
  Accumulator& steps = scorer.workspace().sums;
  std::vector<Reason> reasons(links.size());
  bool have_steps = false;
  for (size_t i = 0; i < links.size(); ++i) {
    reasons[i] = FindMutual(scorer, graph, node, links[i].node, max_mutual);
    if (reasons[i].mutual_count > 0) continue;
    if (!have_steps) FindFirstSteps(graph, node, budget, steps);
    have_steps = true;
    reasons[i].path = StrongestPath(graph, links[i].node, steps);
  }
  return reasons;
}

}  // namespace linkcast
