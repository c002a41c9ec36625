#include "score/blend.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <map>
#include <numeric>
#include <string>
#include <vector>

#include "base/random.h"
#include "score/scorer.h"
#include "support/test_graphs.h"

namespace linkcast {
namespace {

using ::testing::HasSubstr;

// The formula as it is written, for every y.
std::vector<double> PlainRow(const GraphVersion& graph, NodeId x, const BlendParams& params) {
  const NodeId nodes = graph.id_limit();
  std::vector<double> u(nodes);
  for (NodeId b = 0; b < nodes; ++b) {
    double h = 0;
    for (NodeId a = 0; a < nodes && b != x; ++a) {
      if (graph.HasEdge(x, a) && graph.HasEdge(a, b)) h += 1 / std::sqrt(graph.Degree(a));
    }
    u[b] = std::pow(h, params.power);
  }
  const double total = std::accumulate(u.begin(), u.end(), 0.0);
  std::vector<double> row(nodes);
  for (NodeId y = 0; y < nodes; ++y) {
    double sum = u[y];
    for (const NodeId b : graph.Neighbors(y)) sum += params.lambda * u[b] / graph.Degree(b);
    if (sum == 0) continue;
    row[y] = graph.Degree(x) * sum / total / (1 + params.lambda) /
             std::pow(graph.Degree(x) * graph.Degree(y), params.gamma);
  }
  return row;
}

Index BlendOf(const BlendParams& params) { return {Base::kBlend, Form::kPlain, params}; }

constexpr BlendParams kSettings[] = {
    {}, {0, 0, 1}, {0.25, -1, 2}, {1000, 1, 3}, {2, 0.5, 2.5},
};

double Tolerance(double score) { return 2e-7 * (1 + score); }

TEST(BlendTest, MatchesACalculationByHand) {
  // On the path 0-1-2-3 only 2 resembles 0, so u(2) = 1, and it has two neighbours.
  const GraphPtr graph = GraphOf(std::vector<Edge>{{0, 1}, {1, 2}, {2, 3}});
  const Index index = BlendOf({.lambda = 3, .gamma = 1, .power = 2});
  Scorer scorer;
  EXPECT_NEAR(scorer.Score(*graph, 0, 2, index)->score, 1.0 / 4 / 2, 1e-9);
  EXPECT_NEAR(scorer.Score(*graph, 0, 3, index)->score, 3.0 / 2 / 4, 1e-9);
}

void ExpectEveryPathMatches(Scorer& scorer, const GraphVersion& graph, NodeId x,
                            const BlendParams& params) {
  const Index index = BlendOf(params);
  const std::vector<double> expected = PlainRow(graph, x, params);
  std::map<NodeId, double> row;
  for (const Link& link : scorer.Row(graph, x, index)) row[link.node] = link.score;
  std::vector<Edge> pairs(graph.id_limit());
  for (NodeId y = 0; y < graph.id_limit(); ++y) pairs[y] = {x, y};
  const std::vector<double> batch = scorer.ScorePairs(graph, {&index, 1}, pairs)->front();

  std::vector<Link> best;
  for (NodeId y = 0; y < graph.id_limit(); ++y) {
    const double score = scorer.Score(graph, x, y, index)->score;
    ASSERT_NEAR(score, expected[y], Tolerance(expected[y])) << "to " << y;
    ASSERT_EQ(batch[y], score) << "to " << y;
    const bool predicted = y != x && !graph.HasEdge(x, y) && expected[y] > 0;
    ASSERT_EQ(row.contains(y), predicted) << "to " << y;
    if (!predicted) continue;
    ASSERT_EQ(row[y], score) << "to " << y;
    best.push_back({y, score});
  }
  std::ranges::stable_sort(best, std::greater(), &Link::score);
  best.resize(std::min<size_t>(best.size(), 5));
  ASSERT_EQ(scorer.TopK(graph, x, index, {.k = 5})->links, best);
}

TEST(BlendTest, EveryQueryMatchesThePlainFormula) {
  Scorer scorer;
  for (const size_t edges : {10, 50, 300}) {
    const GraphPtr graph = SkewedGraph(30, edges, 1);
    for (const BlendParams& params : kSettings) {
      for (NodeId x = 0; x < graph->id_limit(); ++x) {
        SCOPED_TRACE(params.Name() + " from " + std::to_string(x));
        ASSERT_NO_FATAL_FAILURE(ExpectEveryPathMatches(scorer, *graph, x, params));
      }
    }
  }
}

// Large enough for the search to prune, whose bounds depend on gamma.
TEST(BlendTest, PrunedListsAreTheHeadOfTheRow) {
  const GraphPtr graph = SkewedGraph(4000, 60'000, 5);
  Scorer scorer;
  for (const BlendParams& params : kSettings) {
    for (const NodeId x : {0, 3, 40, 500, 2000, 3900}) {
      std::vector<Link> row = scorer.Row(*graph, x, BlendOf(params));
      std::ranges::sort(row, {},
                        [](const Link& link) { return std::pair(-link.score, link.node); });
      row.resize(10);
      EXPECT_EQ(scorer.TopK(*graph, x, BlendOf(params), {.k = 10})->links, row)
          << params.Name() << " from " << x;
    }
  }
}

TEST(BlendTest, ArrivalOrderChangesNoBit) {
  Random random(2);
  std::vector<Edge> edges(1500);
  for (Edge& edge : edges) edge = {SkewedNode(random, 200), SkewedNode(random, 200)};
  const GraphPtr first = GraphOf(edges);
  random.Shuffle(std::span(edges));
  const GraphPtr second = GraphOf(edges);
  Scorer scorer;
  for (const BlendParams& params : kSettings) {
    for (NodeId x = 0; x < first->id_limit(); x += 7) {
      EXPECT_EQ(scorer.TopK(*first, x, BlendOf(params), {.k = 200})->links,
                scorer.TopK(*second, x, BlendOf(params), {.k = 200})->links);
    }
  }
}

TEST(BlendTest, AHubKeepsItsFaintestCandidates) {
  // Node 1 shares every leaf of hub 0, which leaves node 2, with one leaf, 10^-13 of the weight.
  constexpr NodeId kNodes = 20'000;
  std::vector<Edge> edges = {{2, 4}, {2, 3}};
  for (NodeId leaf = 4; leaf < kNodes; ++leaf) edges.insert(edges.end(), {{0, leaf}, {1, leaf}});
  const auto links =
      Scorer().TopK(*GraphOf(edges), 0, BlendOf({1, 0, 3}), TopKQuery()).value().links;
  ASSERT_EQ(links.size(), 3);
  EXPECT_EQ(links[0].node, 1);
  EXPECT_NEAR(links[0].score, (kNodes - 4) / 2.0, 1e-3);
  EXPECT_GT(links[2].score, 0);
}

TEST(BlendTest, PartsRankAsTheBlendDoes) {
  const GraphPtr graph = SkewedGraph(30, 150, 3);
  const std::vector<double> powers = {1, 1.5, 3};
  const std::vector<NodeId> candidates = {0, 1, 7, 9, 12};
  Scorer scorer;
  const auto parts = BlendPartsOf(*graph, 5, powers, candidates, scorer.workspace());
  for (size_t p = 0; p < powers.size(); ++p) {
    const std::vector<double> expected = PlainRow(*graph, 5, {4, 0, powers[p]});
    const auto sum = [&](size_t i) { return parts[p][i].direct + 4 * parts[p][i].paths; };
    for (size_t i = 1; i < candidates.size(); ++i) {
      EXPECT_NEAR(sum(i) / sum(0), expected[candidates[i]] / expected[candidates[0]], 1e-6);
    }
  }
}

TEST(BlendNameTest, NamesReadBack) {
  EXPECT_EQ(BlendParams().Name(), "blend:lambda=8:gamma=0.2:power=1.5");
  for (const BlendParams& params : kSettings) EXPECT_EQ(*BlendParams::Parse(params.Name()), params);
  EXPECT_EQ(*BlendParams::Parse("blend"), BlendParams());
  EXPECT_EQ(*BlendParams::Parse("blend:power=2:lambda=1e1"),
            (BlendParams{.lambda = 10, .power = 2}));
  EXPECT_THAT(BlendParams::Parse("blend:gamma=-0")->Name(), HasSubstr("gamma=0:"));
}

TEST(BlendNameTest, BadNamesSayWhy) {
  const std::pair<std::string_view, std::string_view> cases[] = {
      {"", "unknown index"},
      {"blender", "unknown index"},
      {"blend:", "no setting"},
      {"blend:lambda", "no setting"},
      {"blend:lambda=1:", "no setting"},
      {"blend:size=1", "no setting"},
      {"blend:gamma=0:gamma=0", "twice"},
      {"blend:lambda=", "from 0 to 1000"},
      {"blend:lambda=-1", "from 0 to 1000"},
      {"blend:lambda=1x", "from 0 to 1000"},
      {"blend:lambda=inf", "from 0 to 1000"},
      {"blend:gamma=nan", "from -1 to 1"},
      {"blend:power=4", "from 1 to 3"},
      {"blend:power=1.2", "multiple of 0.5"},
  };
  for (const auto& [name, cause] : cases) {
    const absl::Status status = BlendParams::Parse(name).status();
    EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument) << name;
    EXPECT_THAT(std::string(Message(status)), HasSubstr(std::string(cause))) << name;
  }
}

}  // namespace
}  // namespace linkcast
