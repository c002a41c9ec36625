#include "linkcast/linkcast.h"

#include <gmock/gmock.h>

#include <stdexcept>
#include <thread>

namespace linkcast::api {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

// A square ann-bob-dee-cy, and eve behind dee.
Graph Friends() {
  Graph graph;
  graph.AddEdge("ann", "bob");
  graph.AddEdge("ann", "cy");
  graph.AddEdge("bob", "dee");
  graph.AddEdge("cy", "dee");
  graph.AddEdge("dee", "eve");
  return graph;
}

std::vector<std::string> Names(const std::vector<Link>& links) {
  std::vector<std::string> names;
  names.reserve(links.size());
  for (const Link& link : links) names.push_back(link.node);
  return names;
}

TEST(Embed, RanksAndExplains) {
  const Snapshot graph = Friends().Publish();
  const std::vector<Link> links = graph.TopK("ann", {.reasons = true});
  ASSERT_THAT(Names(links), ElementsAre("dee", "eve"));
  EXPECT_DOUBLE_EQ(links[0].score, 2);
  EXPECT_EQ(links[0].mutual_count, 2);
  EXPECT_THAT(links[0].mutual, ElementsAre("cy", "bob"));
  EXPECT_DOUBLE_EQ(links[1].score, 2 * (1.0 / 2 + 1.0 / 3));
  EXPECT_EQ(links[1].path.at(1), "dee");
  EXPECT_EQ(graph.Score("ann", "eve"), links[1].score);
  EXPECT_EQ(graph.Score("ann", "dee", "cn"), 2);
  EXPECT_EQ(graph.Score("ann", "nobody"), 0);
  EXPECT_THAT(graph.TopK("nobody"), IsEmpty());
}

TEST(Embed, FiltersBeforeTheCut) {
  const Snapshot graph = Friends().Publish();
  const std::vector<std::string> eve = {"eve", "nobody"};
  EXPECT_THAT(Names(graph.TopK("ann", {.k = 1, .exclude = {"dee"}})), ElementsAre("eve"));
  EXPECT_THAT(Names(graph.TopK("ann", {.k = 1, .candidates = eve})), ElementsAre("eve"));
  EXPECT_THAT(Names(graph.TopK("ann", {.k = 1, .max_degree = 2})), ElementsAre("eve"));
  EXPECT_THAT(Names(graph.TopK("ann", {.min_score = 2})), ElementsAre("dee"));
}

TEST(Embed, FollowsKeepTheirDirection) {
  for (const EdgeMode mode : {EdgeMode::kEither, EdgeMode::kMutual}) {
    Graph graph(mode);
    EXPECT_TRUE(graph.AddEdge("ann", "bob"));
    const Snapshot one_way = graph.Publish();
    EXPECT_TRUE(graph.AddEdge("bob", "ann"));
    EXPECT_TRUE(graph.Publish().HasEdge("ann", "bob"));
    EXPECT_EQ(one_way.edge_mode(), mode);
    EXPECT_TRUE(one_way.Follows("ann", "bob"));
    EXPECT_FALSE(one_way.Follows("bob", "ann"));
    EXPECT_EQ(one_way.HasEdge("ann", "bob"), mode == EdgeMode::kEither);
  }
}

TEST(Embed, ExclusionsLastWithoutEdgesAndChangeNoTopK) {
  Graph graph = Friends();
  EXPECT_TRUE(graph.Block("dee", "ann") && graph.Dismiss("ann", "eve") && graph.HideNode("zed"));
  EXPECT_FALSE(graph.Block("dee", "ann") || graph.Unblock("ann", "dee") || graph.ShowNode("ann"));
  EXPECT_THROW(graph.Block("ann", ""), std::invalid_argument);
  const Snapshot before = graph.Publish();
  EXPECT_TRUE(graph.Unblock("dee", "ann") && graph.RemoveNode("eve") && graph.ShowNode("zed"));
  const Snapshot after = graph.Publish();
  EXPECT_THAT(Names(before.TopK("ann")), ElementsAre("dee", "eve"));
  for (const char* other : {"dee", "eve", "zed"}) {
    EXPECT_TRUE(before.IsExcluded("ann", other)) << other;
    EXPECT_FALSE(after.IsExcluded("ann", other)) << other;
  }
}

TEST(Embed, SnapshotsStayAsTheyWere) {
  Graph graph = Friends();
  EXPECT_EQ(graph.Latest().edge_count(), 0);
  const Snapshot before = graph.Publish();
  std::thread reader([&] {
    for (int i = 0; i < 20; ++i) EXPECT_THAT(Names(before.TopK("ann")), ElementsAre("dee", "eve"));
  });
  EXPECT_FALSE(graph.AddEdge("bob", "ann"));
  EXPECT_FALSE(graph.AddEdge("ann", "ann"));
  EXPECT_FALSE(graph.RemoveEdge("ann", "nobody"));
  EXPECT_TRUE(graph.RemoveEdge("cy", "ann"));
  EXPECT_TRUE(graph.RemoveNode("eve"));
  const Snapshot after = graph.Publish();
  EXPECT_THAT(Names(after.TopK("ann")), ElementsAre("cy", "dee"));  // Both score 1.
  reader.join();
  EXPECT_TRUE(before.HasEdge("ann", "cy"));
  EXPECT_FALSE(after.HasEdge("ann", "cy"));
  EXPECT_EQ(after.version(), 7);
  EXPECT_EQ(after.node_count(), 4);
}

TEST(Embed, EvaluatesAndTunes) {
  Graph graph;
  EXPECT_FALSE(graph.Publish().Evaluate());
  for (int u = 0; u < 60; ++u) {  // Six cliques of ten.
    for (int v = u / 10 * 10; v < u; ++v) graph.AddEdge(std::to_string(u), std::to_string(v));
  }
  graph.RemoveEdge("0", "1");
  const Snapshot cliques = graph.Publish();
  const Evaluation evaluation = cliques.Evaluate({.runs = 3}).value();
  EXPECT_GT(evaluation.auc, 0.99);
  EXPECT_EQ(evaluation.recall_at_k, 1);
  EXPECT_THAT(Names(cliques.TopK("0", {.index = cliques.Tune()})), ElementsAre("1"));
}

TEST(Embed, ThrowsOnBadArguments) {
  Graph graph = Friends();
  const Snapshot snapshot = graph.Publish();
  EXPECT_THROW(graph.AddEdge("", "ann"), std::invalid_argument);
  EXPECT_THROW(snapshot.TopK("ann", {.k = 0}), std::invalid_argument);
  EXPECT_THROW(snapshot.TopK("nobody", {.index = "pagerank"}), std::invalid_argument);
  EXPECT_THROW(snapshot.Score("ann", "ann"), std::invalid_argument);
  EXPECT_THROW(snapshot.Evaluate({.probe = 2}), std::invalid_argument);
}

}  // namespace
}  // namespace linkcast::api
