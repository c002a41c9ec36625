#include "eval/evaluate.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <set>
#include <vector>

#include "base/random.h"
#include "eval/auc.h"
#include "eval/negatives.h"
#include "eval/streams.h"
#include "score/scorer.h"
#include "support/test_graphs.h"

namespace linkcast {
namespace {

using Values = std::vector<double>;

const Index kRa{.form = Form::kPlain};
constexpr MetricSet kAucOnly{false, false, false, false};

double PlainAuc(const Values& positives, const Values& negatives) {
  double wins = 0;
  for (const double positive : positives) {
    for (const double negative : negatives)
      wins += positive > negative ? 1 : positive == negative ? 0.5 : 0;
  }
  return wins / positives.size() / negatives.size();
}

TEST(AucTest, CornerCases) {
  EXPECT_EQ(ComputeAuc(Values{1, 0}, Values{0, 0, 0, 1})->value, 0.625);
  EXPECT_EQ(ComputeAuc(Values{3, 3}, Values{3, 3, 3})->value, 0.5);
  EXPECT_EQ(ComputeAuc(Values{2}, Values{1})->value, 1);
  EXPECT_FALSE(ComputeAuc({}, Values{1}));
  EXPECT_FALSE(ComputeAuc(Values{1}, {}));
}

TEST(AucTest, AFewEqualScoresDoNotPassForCertainty) {
  EXPECT_GT(ComputeAuc(Values{1, 1}, Values{0, 0})->estimate().standard_error, 0.2);
}

TEST(AucTest, MatchesThePlainCountAndItsErrorMatchesItsScatter) {
  constexpr int kSamples = 400;
  Random random(1);
  double sum = 0;
  double squares = 0;
  double claimed = 0;
  for (int i = 0; i < kSamples; ++i) {
    Values positives(60);
    Values negatives(40);
    for (double& score : positives) score = random.Below(12);
    for (double& score : negatives) score = random.Below(7);
    const Estimate auc = ComputeAuc(positives, negatives)->estimate();
    ASSERT_NEAR(auc.value, PlainAuc(positives, negatives), 1e-12);
    sum += auc.value;
    squares += auc.value * auc.value;
    claimed += auc.standard_error / kSamples;
  }
  EXPECT_NEAR(claimed / std::sqrt(squares / kSamples - std::pow(sum / kSamples, 2)), 1, 0.12);
}

TEST(HoldOutTest, NoHeldOutEdgeLeaksIntoTrainingOrTheNegatives) {
  const GraphPtr graph = GrownGraph(60, 605);
  for (const double share : {0.1, 0.5, 0.95}) {
    const HoldOut split = HoldOut::AtRandom(graph, share, 7);
    const std::set<Edge> probe(split.probe().begin(), split.probe().end());
    ASSERT_EQ(probe.size(), std::lround(share * 605));
    EXPECT_EQ(split.training()->edge_count(), 605 - probe.size());
    EXPECT_EQ(graph->edge_count(), 605);
    const Negatives negatives = *Negatives::Of(split);
    EXPECT_EQ(negatives.nodes().size(), 60);
    Random random(1);
    for (const auto [u, v] : probe) {
      EXPECT_TRUE(graph->HasEdge(u, v));
      EXPECT_EQ(std::ranges::count(split.training()->Neighbors(u), v), 0);
      EXPECT_EQ(std::ranges::count(split.training()->Neighbors(v), u), 0);
      for (const Edge pair : {negatives.Uniform(random), negatives.Matched({u, v}, random)}) {
        EXPECT_TRUE(pair.u != pair.v && !graph->HasEdge(pair.u, pair.v));
      }
    }
  }
}

TEST(HoldOutTest, EveryEdgeIsHeldOutAsOften) {
  const GraphPtr graph = GrownGraph(10, 20);
  std::map<Edge, int> counts;
  for (uint64_t seed = 0; seed < 1000; ++seed) {
    const HoldOut split = HoldOut::AtRandom(graph, 0.25, seed);
    for (const Edge edge : split.probe()) ++counts[edge];
  }
  ASSERT_EQ(counts.size(), 20);
  for (const auto& [edge, count] : counts) EXPECT_NEAR(count, 250, 55);
}

TEST(HoldOutTest, ANearlyCompleteGraphStillGivesNegatives) {
  std::vector<Edge> edges;
  for (NodeId u = 0; u < 100; ++u) {
    for (NodeId v = std::max(u + 1, 2U); v < 100; ++v) edges.push_back({u, v});
  }
  const HoldOut split = HoldOut::AtRandom(GraphOf(edges), 0.1, 1);
  const Negatives negatives = *Negatives::Of(split);
  Random random(1);
  for (const Edge edge : split.probe()) {
    for (const Edge pair : {negatives.Uniform(random), negatives.Matched(edge, random)})
      ASSERT_EQ(pair.u + pair.v, 1);
  }
}

TEST(HoldOutTest, TheFoldsOfOneSeedShareNoEdge) {
  const GraphPtr graph = GrownGraph(10, 20);
  std::set<Edge> seen;
  for (size_t fold = 0; fold < 4; ++fold) {
    const HoldOut split = HoldOut::Fold(graph, 0.25, 1, fold);
    EXPECT_EQ(split.training()->edge_count(), 15);
    for (const Edge edge : split.probe()) {
      EXPECT_TRUE(seen.insert(edge).second);
      EXPECT_FALSE(split.training()->HasEdge(edge.u, edge.v));
    }
  }
  EXPECT_EQ(seen.size(), 20);
}

TEST(HoldOutTest, InAWindowOnlyNewEdgesBetweenSeenNodesCount) {
  const std::vector<Edge> made = {{2, 0}, {0, 2}, {1, 0}, {3, 3}, {3, 9}, {9, 3}, {0, 500}};
  const HoldOut split = HoldOut::After(SmallGraph({{0, 1}, {1, 2}, {2, 3}}), made);
  ASSERT_EQ(split.probe().size(), 1);
  EXPECT_EQ(split.probe()[0], (Edge{0, 2}));
  EXPECT_EQ(split.unseen(), 2);
  EXPECT_TRUE(split.IsEdge(2, 0));
  EXPECT_EQ(split.negative_count(), 2);
}

class WindowTest : public testing::Test {
 protected:
  using Score = std::function<double(NodeId, NodeId)>;

  void Make(uint32_t nodes, uint64_t edges) {
    GrowingGraph graph({.nodes = nodes, .edges = edges});
    graph.Grow(edges * 4 / 5);
    start_ = graph.Publish();
    window_ = HoldOut::After(start_, graph.Grow(edges / 5));
    end_ = graph.Publish();
  }

  Evaluation Evaluate(const EvalOptions& options) {
    return EvaluateTemporal(window_, *end_, options, Index{}).value();
  }

  // Every figure but the matched AUC, straight from its definition.
  IndexResult PlainFigures(const Score& score, size_t k,
                           const std::function<bool(NodeId, NodeId)>& wins_tie) {
    Values positives, negatives, zeros, recalls, precisions, reciprocal_ranks;
    for (NodeId u = 0; u < start_->id_limit(); ++u) {
      std::vector<Link> list;
      double held_out = 0;
      for (NodeId v = 0; v < start_->id_limit(); ++v) {
        if (u == v || start_->Degree(u) == 0 || start_->Degree(v) == 0 || start_->HasEdge(u, v))
          continue;
        const double value = score(u, v);
        if (value > 0) list.push_back({v, value});
        if (u < v) (end_->HasEdge(u, v) ? positives : negatives).push_back(value);
        held_out += end_->HasEdge(u, v) ? 1 : 0;
      }
      if (held_out == 0) continue;
      std::ranges::sort(list, [&](const Link& a, const Link& b) {
        return a.score != b.score ? a.score > b.score : wins_tie(a.node, b.node);
      });
      list.resize(std::min(k, list.size()));
      const auto is_hit = [&](const Link& link) { return end_->HasEdge(u, link.node); };
      const double hits = std::ranges::count_if(list, is_hit);
      recalls.push_back(hits / held_out);
      precisions.push_back(hits / k);
      const double rank = std::ranges::find_if(list, is_hit) - list.begin() + 1;
      reciprocal_ranks.push_back(hits > 0 ? 1 / rank : 0);
    }
    for (const double value : positives) zeros.push_back(value == 0 ? 1 : 0);
    return {.auc = Estimate{PlainAuc(positives, negatives)},
            .recall = MeanOf(recalls),
            .precision = MeanOf(precisions),
            .mrr = MeanOf(reciprocal_ranks),
            .zero_share = MeanOf(zeros)};
  }

  static void ExpectSame(const IndexResult& actual, const IndexResult& expected) {
    for (const Figure& described : kFigures) {
      const auto figure = described.member;
      if (!(expected.*figure)) continue;
      EXPECT_NEAR((actual.*figure).value().value, (expected.*figure)->value, 1e-12) << actual.index;
    }
  }

  GraphPtr start_;
  GraphPtr end_;
  HoldOut window_;
};

TEST_F(WindowTest, EveryFigureMatchesItsDefinition) {
  Make(260, 1200);  // More nodes than one tile of pairs.
  const EvalOptions options{.indices = {kRa, Index{}}, .k = 5};
  const Evaluation evaluation = Evaluate(options);
  EXPECT_TRUE(evaluation.exact_auc && evaluation.exact_lists);
  EXPECT_EQ(evaluation.held_out + evaluation.unseen, 240);
  Scorer scorer;
  for (size_t i = 0; i < options.indices.size(); ++i) {
    const auto score = [&](NodeId u, NodeId v) {
      return scorer.Score(*start_, u, v, *options.indices[i])->score;
    };
    ExpectSame(evaluation.results[i], PlainFigures(score, 5, std::less<>()));
  }
  const auto product = [&](NodeId u, NodeId v) {
    return 1.0 * start_->Degree(u) * start_->Degree(v);
  };
  ExpectSame(evaluation.baseline, PlainFigures(product, 5, std::greater<>()));
}

TEST_F(WindowTest, MatchedAucAgreesWithAllNegativesOfTheSameDegrees) {
  Make(500, 1500);
  Scorer scorer;
  Values positives;
  for (const auto [u, v] : window_.probe())
    positives.push_back(scorer.Score(*start_, u, v, kRa)->score);
  std::map<uint32_t, std::vector<NodeId>> of_degree;
  for (NodeId node = 0; node < 500; ++node) of_degree[start_->Degree(node)].push_back(node);
  Values aucs;
  for (const Edge edge : window_.probe()) {
    Values negatives;
    for (const NodeId u : of_degree[start_->Degree(edge.u)]) {
      for (const NodeId v : of_degree[start_->Degree(edge.v)]) {
        if (u != v && !end_->HasEdge(u, v))
          negatives.push_back(scorer.Score(*start_, u, v, kRa)->score);
      }
    }
    if (!negatives.empty()) aucs.push_back(ComputeAuc(positives, negatives)->value);
  }
  const Evaluation evaluation = Evaluate({.indices = {kRa}});
  EXPECT_NEAR(evaluation.results[0].matched_auc->value, MeanOf(aucs)->value, 0.025);
  EXPECT_GT(evaluation.baseline.auc->value, 0.57);
  EXPECT_NEAR(evaluation.baseline.matched_auc->value, 0.5, 0.01);
}

TEST_F(WindowTest, SamplingStopsAtTheErrorAskedForAndAgreesWithAllPairs) {
  Make(1000, 20'000);
  EvalOptions options{.indices = {kRa}, .metrics = kAucOnly, .standard_error = 0};
  const double exact = Evaluate(options).results[0].auc->value;
  options.exact_pairs = 0;
  options.standard_error = 0.006;
  for (options.seed = 0; options.seed < 5; ++options.seed) {
    const Evaluation evaluation = Evaluate(options);
    const Estimate auc = evaluation.results[0].auc.value();
    EXPECT_FALSE(evaluation.exact_auc || evaluation.results[0].recall || evaluation.baseline.auc);
    EXPECT_LE(auc.standard_error, 0.006);
    EXPECT_GT(auc.standard_error, 0.004);
    EXPECT_NEAR(auc.value, exact, 3.5 * auc.standard_error);
  }
}

TEST(EvaluateTest, TooLittleDataSaysSoAndHasNoFigures) {
  const GraphPtr complete = SmallGraph({{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}});
  const GraphPtr path = SmallGraph({{0, 1}, {1, 2}, {2, 3}});
  for (const auto& evaluation :
       {EvaluateRandom(SmallGraph({}), {}), EvaluateRandom(path, {}),
        EvaluateRandom(path, {.probe = 0.99}), EvaluateRandom(path, {.probe = 0.4, .runs = 1}),
        EvaluateRandom(complete, {.probe = 0.5}),
        EvaluateTemporal(HoldOut::After(path, {}), *path, {}, Index{})}) {
    EXPECT_TRUE(evaluation.value().shortfall.starts_with("not enough data"));
    EXPECT_EQ(evaluation->results, std::vector<IndexResult>{{.index = "scf-ra"}});
  }
}

TEST(EvaluateTest, TheSeedDecidesTheFiguresAndTheThreadsDoNot) {
  const GraphPtr graph = GrownGraph(300, 1500);
  for (const uint64_t exact_pairs : {0, 1'000'000}) {
    EvalOptions options{.runs = 2, .threads = 1, .exact_pairs = exact_pairs, .lists = 100};
    const Evaluation alone = EvaluateRandom(graph, options).value();
    for (options.threads = 2; options.threads <= 3; ++options.threads) {
      EXPECT_EQ(EvaluateRandom(graph, options).value(), alone);
    }
    options.seed = 2;
    EXPECT_NE(EvaluateRandom(graph, options)->results, alone.results);
  }
}

TEST(EvaluateTest, RunsThatAllAgreeStillHaveAnError) {
  const GraphPtr matching = GraphOf(std::vector<Edge>{{0, 1}, {2, 3}, {4, 5}, {6, 7}, {8, 9}});
  const Estimate auc = *EvaluateRandom(matching, {.indices = {kRa}, .probe = 0.2})->results[0].auc;
  EXPECT_EQ(auc.value, 0.5);
  EXPECT_GT(auc.standard_error, 0.01);
}

TEST(EvaluateTest, TheErrorOfAMeanOfRunsMatchesItsScatter) {
  const GraphPtr graph = GrownGraph(30, 100);
  constexpr int kSeeds = 40;
  Values aucs;
  double claimed = 0;
  for (uint64_t seed = 0; seed < kSeeds; ++seed) {
    const EvalOptions options{.indices = {kRa}, .metrics = kAucOnly, .runs = 100, .seed = seed};
    const Estimate auc = EvaluateRandom(graph, options)->results[0].auc.value();
    aucs.push_back(auc.value);
    claimed += auc.standard_error / kSeeds;
  }
  const double mean = MeanOf(aucs)->value;
  double variance = 0;
  for (const double auc : aucs) variance += (auc - mean) * (auc - mean) / (kSeeds - 1);
  EXPECT_NEAR(claimed / std::sqrt(variance), 1, 0.35);
}

TEST(EvaluateTest, AutoIsMeasuredAsTheIndexThatItNames) {
  const GraphPtr graph = GrownGraph(200, 1500);
  IndexResult automatic = EvaluateRandom(graph, {.indices = {std::nullopt}, .runs = 1})->results[0];
  EXPECT_EQ(automatic.index, "auto");
  const Index chosen = Index::Parse(automatic.chosen).value();
  automatic.index = std::exchange(automatic.chosen, "");
  EXPECT_EQ(EvaluateRandom(graph, {.indices = {chosen}, .runs = 1})->results[0], automatic);
}

TEST(EvaluateTest, ASpentAllowanceGivesWiderErrorsAndCancellingGivesNothing) {
  const GraphPtr graph = GrownGraph(1000, 8000);
  EvalOptions options{.indices = {kRa}, .runs = 3, .exact_pairs = 0};
  const IndexResult full = EvaluateRandom(graph, options)->results[0];
  options.threads = 1;
  options.allowance = Allowance(0);
  const Evaluation hurried = EvaluateRandom(graph, options).value();
  EXPECT_EQ(hurried.runs, 1);
  EXPECT_GT(hurried.results[0].auc->standard_error, 3 * full.auc->standard_error);
  EXPECT_GT(hurried.results[0].recall->standard_error, 3 * full.recall->standard_error);
  options.cancelled = [] { return true; };
  EXPECT_TRUE(absl::IsCancelled(EvaluateRandom(graph, options).status()));
}

}  // namespace
}  // namespace linkcast
