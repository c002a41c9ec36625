#include "score/scorer.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <fstream>
#include <iterator>
#include <sstream>
#include <string>

#include "score/explain.h"
#include "score/selector.h"
#include "support/dense_reference.h"
#include "support/shared_data.h"
#include "support/test_graphs.h"

namespace linkcast {
namespace {

using ::testing::ElementsAre;
using ::testing::Field;

Index Named(std::string_view name) { return *Index::Parse(name); }

std::vector<Index> AllIndices() {
  std::vector<Index> indices = FixedIndices();
  indices.push_back(Named("blend"));
  return indices;
}

GraphPtr WorkedExample() {
  return GraphOf(std::vector<Edge>{{1, 2},
                                   {1, 3},
                                   {1, 4},
                                   {2, 3},
                                   {2, 4},
                                   {3, 4},
                                   {2, 5},
                                   {3, 5},
                                   {4, 6},
                                   {5, 6},
                                   {3, 6},
                                   {6, 7},
                                   {7, 8},
                                   {8, 9}});
}

GraphPtr Star(NodeId leaves) {
  std::vector<Edge> edges;
  for (NodeId leaf = leaves; leaf > 0; --leaf) edges.push_back({0, leaf});
  return GraphOf(edges);
}

// The plain way to answer a query: filter and sort the whole row.
std::vector<Link> FromRow(std::vector<Link> row, const GraphVersion& graph,
                          const TopKQuery& query) {
  std::erase_if(row, [&](const Link& link) {
    return std::ranges::count(query.filter.exclude, link.node) > 0 ||
           link.score < query.filter.min_score ||
           graph.Degree(link.node) > query.filter.max_degree ||
           (query.filter.candidates &&
            std::ranges::count(*query.filter.candidates, link.node) == 0);
  });
  const size_t k = std::min(row.size(), query.k);
  std::ranges::partial_sort(row, row.begin() + k, RanksBefore{graph});
  row.resize(k);
  return row;
}

TEST(IndexTest, NamesRoundTrip) {
  for (const Index& index : AllIndices()) EXPECT_EQ(Named(index.Name()), index);
  EXPECT_EQ(Index().Name(), "scf-ra");
  for (const char* name : {"", "scf-", "cf-scf-ra", "RA", "auto", "scf-blend"}) {
    EXPECT_TRUE(absl::IsInvalidArgument(Index::Parse(name).status())) << name;
  }
}

TEST(ScorerTest, MatchesTheWorkedExample) {
  SHARED_DATA_OR_SKIP(path, "worked-example.tsv");
  std::ifstream file(path);
  std::string line;
  while (std::getline(file, line) && line.starts_with('#')) continue;
  std::istringstream header(line);
  const std::vector<std::string> columns{std::istream_iterator<std::string>(header), {}};
  const GraphPtr graph = WorkedExample();
  Scorer scorer;
  int checked = 0;
  for (NodeId x = 0, y = 0; file >> x >> y;) {
    for (size_t i = 2; i < columns.size(); ++i, ++checked) {
      double expected = 0;
      file >> expected;
      EXPECT_NEAR(scorer.Score(*graph, x, y, Named(columns[i]))->score, expected, 1e-7)
          << columns[i] << " " << x << "-" << y;
    }
  }
  EXPECT_EQ(checked, (36 - 14) * 15);
}

// Node 0 has over 64 neighbours, so the CRA kernel takes several blocks.
TEST(ScorerTest, EveryRouteMatchesTheDenseReference) {
  const GraphPtr graph = SkewedGraph(110, 700, 1);
  ASSERT_GT(graph->Degree(0), 64);
  std::vector<Edge> pairs;
  for (NodeId x = 0; x < graph->id_limit(); x += 6) {
    for (NodeId y = 0; y < graph->id_limit(); ++y) pairs.push_back({x, y});
  }
  Scorer scorer;
  const std::vector<Index> indices = AllIndices();
  const auto together = *scorer.ScorePairs(*graph, indices, pairs);
  for (size_t i = 0; i < indices.size(); ++i) {
    const Index& index = indices[i];
    SCOPED_TRACE(index.Name());
    ASSERT_EQ(scorer.ScorePairs(*graph, {&index, 1}, pairs)->front(), together[i]);
    const Matrix expected = index.base == Base::kBlend ? Matrix() : DenseScores(*graph, index);
    std::vector<double> row;
    for (size_t j = 0; j < pairs.size(); ++j) {
      const auto [x, y] = pairs[j];
      if (y == 0) {
        row.assign(graph->id_limit(), 0);
        for (const Link& link : scorer.Row(*graph, x, index)) row[link.node] = link.score;
      }
      const double score = together[i][j];
      if (!expected.empty()) {
        ASSERT_NEAR(score, expected[x][y], 1e-8 * score) << x << "-" << y;
      }
      if (j % 7 == 0) {
        ASSERT_EQ(scorer.Score(*graph, x, y, index)->score, score) << x << "-" << y;
      }
      ASSERT_EQ(row[y], x == y || graph->HasEdge(x, y) ? 0 : score) << x << "-" << y;
    }
  }
}

TEST(ScorerTest, TopKIsTheHeadOfTheRowUnderAnyFilter) {
  Random random(2);
  Scorer scorer;
  const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
  for (const GraphPtr& graph : {SkewedGraph(12, 20, 3), SkewedGraph(3000, 20'000, 4),
                                SkewedGraph(20'000, 30'000, 5), SkewedGraph(400, 15'000, 6)}) {
    for (const Index& index : AllIndices()) {
      const bool slow = index.form != Form::kPlain && index.base >= Base::kCra;
      for (int round = 0; round < (slow ? 2 : 12); ++round) {
        hwy::SetSupportedTargetsForTest(targets[random.Below(targets.size())]);
        const NodeId node = round % 3 == 2 ? SkewedNode(random, graph->id_limit())
                                           : random.Below(graph->id_limit());
        SCOPED_TRACE(index.Name() + " of " + std::to_string(node));
        const std::vector<Link> row = scorer.Row(*graph, node, index);
        TopKQuery query{.k = 1 + random.Below(round % 4 == 0 ? 100 : 10)};
        const std::vector<Link> best = FromRow(row, *graph, query);
        ASSERT_EQ(scorer.TopK(*graph, node, index, query)->links, best);
        if (best.empty()) continue;

        std::vector<NodeId> some = {best[0].node, node, best[0].node, 0};
        for (size_t i = random.Below(50); i > 0; --i)
          some.push_back(random.Below(graph->id_limit()));
        if (round % 2 == 0) query.filter.exclude = some;
        if (round % 2 == 1) query.filter.candidates = some;
        if (round % 5 == 3) query.filter.min_score = best[best.size() / 2].score;
        if (round % 3 == 1) query.filter.max_degree = graph->Degree(best.back().node);
        ASSERT_EQ(scorer.TopK(*graph, node, index, query)->links, FromRow(row, *graph, query));
      }
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(ScorerTest, EqualFractionsTie) {
  // Node 0 reaches node 1 through degrees 3 and 6, and node 2 through degree 2.
  const GraphPtr graph = GraphOf(std::vector<Edge>{
      {0, 3}, {3, 1}, {3, 6}, {0, 4}, {4, 1}, {4, 7}, {4, 8}, {4, 9}, {4, 10}, {0, 5}, {5, 2}});
  EXPECT_THAT(Scorer().TopK(*graph, 0, Named("ra"), {.k = 2})->links,
              ElementsAre(Link{1, 0.5}, Link{2, 0.5}));
}

TEST(ScorerTest, TheLeavesOfAStarComeInNameOrder) {
  const GraphPtr graph = Star(100'000);
  Scorer scorer;
  for (const char* name : {"cn", "ra", "scf-ra", "scf-aa"}) {
    const Ranking ranking =
        *scorer.TopK(*graph, 2, Named(name), {.k = 3, .limit = {kDefaultWorkBudget}});
    EXPECT_TRUE(ranking.exact);
    EXPECT_THAT(ranking.links,
                ElementsAre(Field(&Link::node, 1), Field(&Link::node, 3), Field(&Link::node, 4)));
  }
}

// How many links of the exact top 10s come back, scores and all, for 20 nodes under a budget.
int RightLinks(const GraphVersion& graph, NodeId first, const Index& index, const TopKQuery& query,
               bool exact) {
  Scorer scorer;
  int right = 0;
  for (NodeId node = first; node < first + 20; ++node) {
    const Ranking got = *scorer.TopK(graph, node, index, query);
    EXPECT_EQ(got.exact, exact);
    const Ranking wanted = *scorer.TopK(graph, node, index, {.filter = query.filter});
    for (const Link& link : got.links) right += std::ranges::count(wanted.links, link);
  }
  return right;
}

TEST(ScorerTest, OverTheBudgetNearlyAllLinksAreRightAndTheirScoresExact) {
  const GraphPtr graph = SkewedGraph(5000, 150'000, 7);
  EXPECT_GE(RightLinks(*graph, 3000, Index(), {.limit = {60'000}}, false), 195);
  // The hard case: thousands of small nodes with no structure to set them apart.
  EXPECT_GE(
      RightLinks(*graph, 3000, Index(), {.filter = {.max_degree = 60}, .limit = {60'000}}, false),
      140);
}

TEST(ScorerTest, ANarrowDegreeLimitMakesACostlyQueryExact) {
  const GraphPtr graph = SkewedGraph(5000, 150'000, 7);
  EXPECT_EQ(
      RightLinks(*graph, 3000, Index(), {.filter = {.max_degree = 30}, .limit = {60'000}}, true),
      200);
}

TEST(ScorerTest, TheSampledScoresOfAHubAreClose) {
  const GraphPtr graph = SkewedGraph(5000, 150'000, 7);
  Scorer scorer;
  for (const char* name : {"cra", "scf-ra", "blend"}) {
    const Ranking ranking = *scorer.TopK(*graph, 0, Named(name), {.limit = {100'000}});
    ASSERT_FALSE(ranking.exact);
    ASSERT_EQ(ranking.links.size(), 10);
    for (const Link& link : ranking.links) {
      EXPECT_NEAR(link.score / scorer.Score(*graph, 0, link.node, Named(name))->score, 1, 0.5)
          << name;
    }
  }
}

// The limit's callback is polled once in 65,536 edge visits, which makes it a gauge of work.
TEST(ScorerTest, TheBudgetBoundsEveryIndex) {
  const GraphPtr graph = SkewedGraph(4000, 400'000, 8);
  Scorer scorer;
  for (const Index& index : AllIndices()) {
    for (const NodeId node : {30, 3999}) {
      SCOPED_TRACE(index.Name() + " of " + std::to_string(node));
      for (const uint64_t budget : {1, 100, 10'000, 100'000}) {
        int polls = 0;
        const WorkLimit limit{budget, [&] { return ++polls < 0; }};
        const Ranking ranking = *scorer.TopK(*graph, node, index, {.limit = limit});
        EXPECT_LE(std::exchange(polls, 0), 4);
        if (budget <= 10'000) {
          EXPECT_FALSE(ranking.exact);
        }
        if (budget == 100'000) {
          EXPECT_EQ(ranking.links.size(), 10);
        }
        ASSERT_TRUE(scorer.Score(*graph, node, 31, index, limit).ok());
        EXPECT_LE(polls, 2);
      }
    }
  }
}

TEST(ScorerTest, ACancelledQueryLeavesTheScorerUsable) {
  const GraphPtr graph = SkewedGraph(1500, 100'000, 9);
  Scorer scorer;
  for (const Index& index : AllIndices()) {
    SCOPED_TRACE(index.Name());
    const auto cancelled =
        scorer.TopK(*graph, 2, index, {.limit = {.cancelled = [] { return true; }}});
    EXPECT_TRUE(absl::IsCancelled(cancelled.status()));
    for (const char* next : {"scf-ra", "cra"}) {
      EXPECT_EQ(scorer.TopK(*graph, 900, Named(next), {})->links,
                Scorer().TopK(*graph, 900, Named(next), {})->links);
    }
  }
}

TEST(ExplainTest, GivesTheLeastConnectedMutualNeighboursOrPath) {
  const GraphPtr graph = WorkedExample();
  Scorer scorer;
  const std::vector<Link> links = {{5, 0}, {7, 0}, {9, 0}, {6, 0}};
  const std::vector<Reason> reasons = Explain(scorer, *graph, 1, links, 1);
  EXPECT_EQ(reasons[0].mutual_count, 2);
  EXPECT_THAT(reasons[0].mutual, ElementsAre(2));
  EXPECT_THAT(reasons[0].path, ElementsAre());
  EXPECT_EQ(reasons[1].mutual_count, 0);
  EXPECT_THAT(reasons[1].path, ElementsAre(4, 6));
  EXPECT_THAT(reasons[2].path, ElementsAre());
  EXPECT_THAT(reasons[3].mutual, ElementsAre(4));
}

}  // namespace
}  // namespace linkcast
