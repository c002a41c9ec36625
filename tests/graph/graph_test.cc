#include "graph/graph.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <deque>
#include <numeric>
#include <set>
#include <string>
#include <vector>

#include "base/random.h"
#include "support/follow_model.h"
#include "support/test_graphs.h"

namespace linkcast {
namespace {

using ::testing::ElementsAre;
using ::testing::UnorderedElementsAre;
using EdgeSet = std::set<Edge>;

Edge Sorted(NodeId u, NodeId v) { return {std::min(u, v), std::max(u, v)}; }

void ExpectEdges(const GraphVersion& graph, const EdgeSet& edges) {
  std::vector<uint32_t> degrees(graph.id_limit());
  for (const auto [u, v] : edges) {
    ASSERT_TRUE(graph.List(u).Contains(v) && graph.List(v).Contains(u)) << u << "-" << v;
    ++degrees[u];
    ++degrees[v];
  }
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    ASSERT_EQ(graph.Degree(node), degrees[node]);
    ASSERT_EQ(graph.Neighbors(node).size(), degrees[node]);
  }
  EXPECT_EQ(graph.edge_count(), edges.size());
  EXPECT_EQ(graph.node_count(), degrees.size() - std::ranges::count(degrees, 0));
}

TEST(GraphTest, CountsEachEventOnce) {
  Graph graph;
  std::vector<Change> changes;
  const std::vector<Event> events = {
      {Op::kAdd, false, "a", "b"},    {Op::kAdd, false, "b", "a"},
      {Op::kAdd, false, "z", "z"},    {Op::kAdd, true, "b", "c"},
      {Op::kRemove, false, "a", "c"}, {Op::kRemove, false, "a", "nobody"},
      {Op::kAdd, false, "c", "d"},    {Op::kRemoveNode, false, "d"},
      {Op::kRemoveNode, false, "d"},  {Op::kRemove, false, "b", "a"}};
  EXPECT_EQ(graph.Apply(events, &changes),
            (EventCounts{.added = 3, .removed = 2, .duplicates = 1, .absent = 3, .self_loops = 1}));
  EXPECT_EQ(std::ranges::count_if(changes, &Change::is_new_edge), 2);
  EXPECT_EQ(graph.Pin()->edge_count(), 0);

  const GraphPtr version = graph.Publish();
  ExpectEdges(*version, {{1, 2}});
  EXPECT_EQ(version->version(), 5);
  EXPECT_FALSE(version->Find("a"));
  EXPECT_FALSE(graph.Lookup("nobody"));
  EXPECT_FALSE(graph.Lookup("z"));

  EXPECT_EQ(graph.Apply(std::vector<Event>{{Op::kClear}, {Op::kClear}}),
            (EventCounts{.removed = 1, .absent = 1}));
  ExpectEdges(*graph.Publish(), {});
}

TEST(GraphTest, NamesOfEveryLengthStayDistinctAndOrdered) {
  std::vector<std::string> names;
  for (size_t length = 0; length < 40; ++length) {
    names.emplace_back(length, '\0');
    for (size_t i = length; i-- > 0;) {
      for (const char byte : {'7', '\xff'}) names.emplace_back(length, '\0')[i] = byte;
    }
  }
  Graph graph;
  const GraphPtr empty = graph.Pin();
  for (size_t i = 0; i < names.size(); ++i) {
    ASSERT_EQ(graph.Intern(names[i]), i);
    graph.AddEdge(0, i);
  }
  const GraphPtr version = graph.Publish();
  for (NodeId i = 1; i < names.size(); ++i) {
    ASSERT_EQ(version->Find(names[i]), i);
    ASSERT_EQ(version->Name(i), names[i]);
    ASSERT_TRUE(version->NameLess(i - 1, i) && !version->NameLess(i, i - 1)) << i;
    ASSERT_FALSE(empty->Find(names[i]));
  }
}

// Three nodes take half of the edges, so their lists split into runs and merge again.
TEST(GraphTest, HeldVersionsMatchAModelThroughRandomChanges) {
  constexpr NodeId kNodes = 2500;
  Random random(1);
  auto graph = std::make_unique<Graph>();
  InternNumbers(*graph, kNodes);
  EdgeSet model;
  std::deque<std::pair<GraphPtr, EdgeSet>> held;
  std::set<bool> hub_states;
  for (int round = 0; round < 160; ++round) {
    const bool growing = round % 80 < 30;
    std::vector<EdgeChange> changes(random.Below(2) == 0 ? random.Below(40) : random.Below(2500));
    size_t effective = 0;
    for (auto& [u, v, sign] : changes) {
      u = random.Below(8) > 0 ? random.Below(3) : random.Below(40);
      v = random.Below(kNodes);
      sign = random.Below(20) < (growing ? 18 : 1) ? 1 : -1;
      if (u == v) continue;
      effective += sign > 0 ? model.insert(Sorted(u, v)).second : model.erase(Sorted(u, v));
    }
    ASSERT_EQ(graph->Apply(changes), effective);
    if (round % 23 == 22) {
      const NodeId node = random.Below(4);
      EXPECT_EQ(graph->RemoveNode(node),
                std::erase_if(model, [&](Edge e) { return e.u == node || e.v == node; }) > 0);
    }
    const GraphPtr version = graph->Publish();
    if (round > 30) hub_states.insert(version->List(1).is_hub());
    if (random.Below(3) == 0) held.emplace_back(version, model);
    if (held.size() > 4) {
      const auto released = held.begin() + random.Below(held.size());
      ASSERT_NO_FATAL_FAILURE(ExpectEdges(*released->first, released->second));
      held.erase(released);
    }
  }
  EXPECT_THAT(hub_states, ElementsAre(false, true));
  graph.reset();
  for (const auto& [version, edges] : held) ExpectEdges(*version, edges);
}

TEST(GraphTest, OneHeldVersionDoesNotKeepLaterGarbage) {
  Graph graph;
  InternNumbers(graph, 400);
  for (NodeId i = 1; i < 400; ++i) graph.AddEdge(0, i);
  const GraphPtr held = graph.Publish();
  const auto churn = [&] {
    for (int i = 0; i < 2000; ++i) {
      graph.RemoveEdge(0, 1);
      graph.AddEdge(0, 1);
      graph.Publish();
    }
    return graph.MemoryBytes();
  };
  const size_t settled = churn();
  EXPECT_EQ(churn(), settled);
  EXPECT_EQ(held->Degree(0), 399);
}

TEST(GraphTest, ChangeLogKeepsTheLatestChanges) {
  Graph graph;
  InternNumbers(graph, 2);
  for (int i = 0; i < 50'000; ++i) {
    graph.AddEdge(0, 1);
    graph.RemoveEdge(0, 1);
  }
  const GraphPtr version = graph.Publish();
  const ChangeLog::View& log = version->changes();
  EXPECT_EQ(log.end(), 100'000);
  EXPECT_GT(log.begin(), 0);
  EXPECT_LE(log.begin(), 100'000 - 65'536);
  for (uint64_t i = log.begin(); i < log.end(); ++i) ASSERT_EQ(log[i].sign, i % 2 == 0 ? 1 : -1);
}

TEST(GraphTest, RestoresHubsFromAnyOrder) {
  constexpr NodeId kNodes = 3000;
  std::vector<NodeId> leaves(kNodes - 1);
  std::iota(leaves.begin(), leaves.end(), 1);
  Random(2).Shuffle(std::span(leaves));
  for (int pass = 0; pass < 2; ++pass) {  // Shuffled, then as a hub lists them.
    Graph graph;
    InternNumbers(graph, kNodes);
    graph.RestoreContacts(0, leaves);
    EdgeSet model;
    for (const NodeId leaf : leaves) {
      graph.RestoreContacts(leaf, std::vector<NodeId>{0});
      model.insert({0, leaf});
    }
    graph.FinishRestore(0);
    ExpectEdges(*graph.Publish(), model);
    for (NodeId leaf = 1; leaf < kNodes; leaf += 3) graph.RemoveEdge(0, leaf);
    for (NodeId leaf = 1; leaf < kNodes; leaf += 3) ASSERT_TRUE(graph.AddEdge(0, leaf));
    ExpectEdges(*graph.Publish(), model);
    EXPECT_EQ(graph.Pin()->version(), 2000);
    leaves = graph.Pin()->Neighbors(0);
  }
}

TEST(GraphTest, WithoutHidesEdgesInItsOwnView) {
  Graph graph;
  InternNumbers(graph, 5);
  const EdgeSet all = {{0, 1}, {0, 2}, {1, 2}, {2, 3}};
  for (const auto [u, v] : all) graph.AddEdge(u, v);
  const GraphPtr view =
      Without(graph.Publish(), std::vector<Edge>{{3, 2}, {0, 1}, {1, 0}, {0, 4}, {1, 99}});
  ExpectEdges(*view, {{0, 2}, {1, 2}});
  EXPECT_THAT(view->Neighbors(2), UnorderedElementsAre(0, 1));
  EXPECT_FALSE(view->Find("3"));
  ExpectEdges(*graph.Pin(), all);
}

TEST(GraphTest, WithoutHidesTheFollowsBehindAnEdgeAndNoOthers) {
  for (const EdgeMode mode : {EdgeMode::kEither, EdgeMode::kMutual}) {
    Random random(4);
    Graph whole;
    Graph rest;
    for (Graph* graph : {&whole, &rest}) {
      graph->SetEdgeMode(mode);
      InternNumbers(*graph, 20);
    }
    for (int i = 0; i < 200; ++i) whole.AddEdge(random.Below(20), random.Below(20));
    const GraphPtr version = whole.Publish();
    std::vector<Edge> hidden;
    for (NodeId u = 0; u < 20; ++u) {
      for (NodeId v = 0; v < 20; ++v) {
        const bool hide = (u + v) % 3 == 0;
        if (hide) hidden.push_back({u, v});
        if (version->Follows(u, v) && !(hide && version->HasEdge(u, v))) rest.AddEdge(u, v);
      }
    }
    EXPECT_EQ(FactsOf(*Without(version, hidden)), FactsOf(*rest.Publish())) << Name(mode);
  }
}

TEST(FindInRunTest, AgreesWithStdFindOnEveryInstructionSet) {
  std::vector<NodeId> ids(70);
  std::iota(ids.begin(), ids.end(), 0);
  Random(3).Shuffle(std::span(ids));
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (size_t size = 0; size <= ids.size(); ++size) {
      const auto run = std::span(ids).first(size);
      for (const NodeId node : ids) {
        ASSERT_EQ(FindInRun(run, node), std::ranges::find(run, node) - run.begin());
      }
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace
}  // namespace linkcast
