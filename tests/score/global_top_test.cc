#include "score/global_top.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <list>
#include <string>

#include "base/random.h"
#include "graph/graph.h"
#include "score/scorer.h"

namespace linkcast {
namespace {

// Skewed degrees and many ties. Names are in another order than ids.
GraphPtr RandomGraph(Random& random, uint64_t nodes, uint64_t edges) {
  Graph graph;
  for (uint64_t i = 0; i < edges; ++i) {
    const NodeId u = graph.Intern(std::to_string(random.Below(nodes)));
    const NodeId v = graph.Intern(std::to_string(random.Below(1 + random.Below(nodes))));
    if (u != v) graph.AddEdge(u, v);
  }
  return graph.Publish();
}

// Scores every pair by itself, both ways round, and sorts them all.
std::vector<GlobalLink> Reference(const GraphVersion& graph, const Index& index,
                                  const TopKQuery& query) {
  const auto among = [](std::span<const NodeId> nodes, NodeId node) {
    return std::ranges::count(nodes, node) > 0;
  };
  std::vector<NodeId> nodes;
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    if (graph.Degree(node) > 0 && graph.Degree(node) <= query.filter.max_degree &&
        !among(query.filter.exclude, node) &&
        (!query.filter.candidates || among(*query.filter.candidates, node))) {
      nodes.push_back(node);
    }
  }
  std::ranges::sort(nodes, [&](NodeId a, NodeId b) { return graph.NameLess(a, b); });
  Scorer scorer;
  std::list<GlobalLink> links;  // Its sort is stable.
  for (auto u = nodes.begin(); u != nodes.end(); ++u) {
    for (auto v = u + 1; v != nodes.end(); ++v) {
      if (graph.HasEdge(*u, *v)) continue;
      const double forward = scorer.Score(graph, *u, *v, index)->score;
      const double back = scorer.Score(graph, *v, *u, index)->score;
      const GlobalLink link =
          back > forward ? GlobalLink{*v, *u, back} : GlobalLink{*u, *v, forward};
      if (link.score > 0 && link.score >= query.filter.min_score) links.push_back(link);
    }
  }
  links.sort([](const GlobalLink& a, const GlobalLink& b) { return a.score > b.score; });
  links.resize(std::min(links.size(), query.k));
  return {links.begin(), links.end()};
}

TEST(GlobalTop, EqualsSortingEveryPair) {
  std::vector<Index> indices = FixedIndices();
  indices.push_back(*Index::Parse("blend"));
  size_t compared = 0;
  for (uint64_t seed = 0; seed < 24; ++seed) {
    Random random(seed);
    const GraphPtr graph = RandomGraph(random, 12 + random.Below(25), 20 + random.Below(100));
    std::vector<NodeId> some;
    for (NodeId node = 0; node < graph->id_limit(); ++node) {
      if (random.Below(2) == 0) some.push_back(node);
    }
    TopKQuery query{.k = seed % 5 == 0 ? 1000 : 1 + random.Below(20)};
    if (seed % 6 == 1) query.filter.exclude = some;
    if (seed % 6 == 2) query.filter.candidates = some;
    if (seed % 6 == 3) query.filter.max_degree = 4;
    if (seed % 6 == 4) query.filter.min_score = 1;
    for (const Index& index : indices) {
      const std::vector<GlobalLink> expected = Reference(*graph, index, query);
      const int threads = 1 + static_cast<int>(random.Below(3));
      ASSERT_EQ(*GlobalTop(*graph, index, query, {.threads = threads}), expected)
          << "seed " << seed << ", " << index.Name();
      compared += expected.size();
    }
  }
  EXPECT_GT(compared, 5000);
}

TEST(GlobalTop, SkipsRowsThatCannotMatter) {
  Graph graph;
  for (int i = 0; i < 50; ++i) {
    const NodeId follower = graph.Intern(std::to_string(i));
    graph.AddEdge(graph.Intern("a"), follower);
    graph.AddEdge(graph.Intern("b"), follower);
  }
  size_t rows = 0;
  const auto links = GlobalTop(*graph.Publish(), *Index::Parse("cn"), {.k = 1},
                               {.threads = 1, .progress = [&](size_t, size_t) { ++rows; }});
  EXPECT_EQ(*links, (std::vector<GlobalLink>{{*graph.Lookup("a"), *graph.Lookup("b"), 50}}));
  EXPECT_EQ(rows, 2);
}

TEST(GlobalTop, ReadsOnlyTheFirstLeavesOfAHub) {
  Graph graph;
  for (int i = 0; i < 60; ++i)
    graph.AddEdge(graph.Intern(i % 3 == 0 ? "a" : "b"), graph.Intern(std::to_string(i * 7 % 60)));
  graph.AddEdge(graph.Intern("a"), graph.Intern("b"));
  const GraphPtr version = graph.Publish();
  for (const char* name : {"cn", "scf-ra", "blend"}) {
    size_t rows = 0;
    const Index index = *Index::Parse(name);
    const auto links = GlobalTop(*version, index, {.k = 3},
                                 {.threads = 1, .progress = [&](size_t, size_t) { ++rows; }});
    EXPECT_EQ(*links, Reference(*version, index, {.k = 3}));
    EXPECT_LE(rows, 10);
  }
}

TEST(GlobalTop, StopsWhenCancelled) {
  Random random(1);
  const TopKQuery query{.limit = {.cancelled = [] { return true; }}};
  EXPECT_TRUE(absl::IsCancelled(GlobalTop(*RandomGraph(random, 30, 90), {}, query).status()));
}

}  // namespace
}  // namespace linkcast
