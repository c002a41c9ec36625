#include "score/puller.h"

#include <gtest/gtest.h>

#include "score/terms.h"
#include "support/test_graphs.h"

namespace linkcast {
namespace {

// A small graph with hubs, whose ids are spread over enough of a range for the bits to be used.
GraphPtr SpreadGraph(NodeId nodes, NodeId spacing) {
  Graph graph;
  InternNumbers(graph, nodes * spacing);
  std::vector<EdgeChange> changes;
  SkewedGraph(nodes, size_t{8} * nodes, 1)->ForEachEdge([&](Edge edge) {
    changes.push_back(
        {edge.u * spacing + edge.u % spacing, edge.v * spacing + edge.v % spacing, 1});
  });
  graph.Apply(changes);
  return graph.Publish();
}

TEST(PullerTest, GivesThePlainSumsThroughItsBitsAndLeavesThemClear) {
  constexpr NodeId kNodes = 8000;
  constexpr NodeId kSpacing = Puller::kMostNodesWithoutBits / kNodes + 1;
  const GraphPtr graph = SpreadGraph(kNodes, kSpacing);
  ASSERT_GT(graph->List(0).run_count(), 2);
  ASSERT_TRUE(graph->List(0).is_hub());
  const Index index = *Index::Parse("scf-ra");
  const WorkLimit no_limit;
  Workspace workspace;
  for (const NodeId number : {0, 7, 500, 7000}) {
    Meter meter(no_limit);
    const RowQuery row{*graph, number * kSpacing + number % kSpacing, index, meter, workspace};
    BuildTerms(row);
    {
      Puller puller(row);
      for (int round = 0; round < 2; ++round) {  // The first sums come before the bits are set.
        for (NodeId each = 0; each < kNodes; ++each) {
          const NodeId y = each * kSpacing + each % kSpacing;
          ASSERT_EQ(puller.Sum(y), row.PullSum(y)) << number << " to " << each;
        }
      }
    }
    const std::span bits(workspace.has_term.data(), workspace.has_term.size());
    ASSERT_FALSE(bits.empty());
    EXPECT_EQ(std::ranges::count(bits, 0), bits.size());
  }
}

}  // namespace
}  // namespace linkcast
