// Work under a CPU budget. The clock here moves by one tick each time that it is read, and long
// work reads it at every poll, so these tests do not depend on the speed of the machine.

#include "eval/allowance.h"

#include <gtest/gtest.h>

#include <vector>

#include "eval/evaluate.h"
#include "eval/monitor.h"
#include "eval/streams.h"
#include "eval/tuning.h"

namespace linkcast {
namespace {

class AllowanceTest : public testing::Test {
 protected:
  Allowance::Clock ClockWithTick(double tick) {
    return [this, tick] { return now_ += tick; };
  }

  static const GraphPtr& Large() {
    static const GraphPtr graph = GrownGraph(20'000, 300'000);
    return graph;
  }

  double now_ = 0;
};

TEST_F(AllowanceTest, APartIsAShareOfWhatIsLeft) {
  const Allowance whole(10, ClockWithTick(0));
  now_ = 2;
  const Allowance part = whole.Part(0.5);
  EXPECT_EQ(part.seconds(), 4);
  now_ = 5.9;
  EXPECT_FALSE(part.SpentOr({})());
  EXPECT_TRUE(part.SpentOr([] { return true; })());
  now_ = 6;
  EXPECT_TRUE(part.spent());
  EXPECT_FALSE(whole.spent());
  EXPECT_FALSE(Allowance().Part(0).spent());
}

TEST_F(AllowanceTest, ASplitShrinksToFitItsTime) {
  const auto split_in = [&](double seconds, double tick) {
    return HoldOut::AtRandomWithin(Large(), 0.1, 1, Allowance(seconds, ClockWithTick(tick)), {});
  };
  const HoldOut whole = HoldOut::AtRandom(Large(), 0.1, 1);
  EXPECT_TRUE(std::ranges::equal(split_in(1, 0)->probe(), whole.probe()));

  const HoldOut planned_small = split_in(0.01, 0).value();
  EXPECT_EQ(planned_small.probe().size(), 1024);
  EXPECT_EQ(planned_small.training()->edge_count(), 300'000 - 1024);

  // The whole split polls some 35 times, and a far smaller one some 25 times.
  EXPECT_EQ(split_in(64, 1)->probe().size(), 1024);
  EXPECT_TRUE(absl::IsCancelled(split_in(10, 1).status()));
}

TEST_F(AllowanceTest, ASampleTakesThePlaceOfAllPairsIfTheyTakeTooLong) {
  const GraphPtr graph = GrownGraph(1500, 15'000);
  EvalOptions options{.metrics = {.lists = false}, .runs = 1, .threads = 1, .standard_error = 0};
  const Evaluation exact = EvaluateRandom(graph, options).value();
  options.allowance = Allowance(100, ClockWithTick(1));
  const Evaluation sampled = EvaluateRandom(graph, options).value();
  EXPECT_TRUE(exact.exact_auc);
  EXPECT_FALSE(sampled.exact_auc);
  const Estimate auc = sampled.results[0].auc.value();
  EXPECT_NEAR(auc.value, exact.results[0].auc->value, 3 * auc.standard_error);
}

TEST_F(AllowanceTest, TuningWithoutTimeKeepsItsChoice) {
  const Index current{.form = Form::kCf};
  const Tuning tuning = *Tune(
      Large(), {.current = current, .threads = 1, .allowance = Allowance(150, ClockWithTick(1))});
  EXPECT_FALSE(tuning.enough_data);
  EXPECT_EQ(tuning.index, current);
  EXPECT_LT(now_, 160);
}

TEST_F(AllowanceTest, ARoundEndsWithinItsBudgetAndSaysIfThatWasTooSmall) {
  GrowingGraph graph({.nodes = 20'000, .edges = 300'000});
  graph.Grow(290'000);
  const GraphPtr start = graph.Publish();
  const std::vector<Edge> new_edges = graph.Grow(10'000);
  const auto round_within = [&](double ticks, const Cancelled& cancelled = {}) {
    Monitor monitor({.indices = {Index{}, Index{.base = Base::kCra}, std::nullopt},
                     .cpu_seconds = ticks,
                     .cpu_clock = ClockWithTick(1)});
    monitor.OpenWindow(start);
    now_ = 0;
    return monitor.Run(graph.Publish(), new_edges, 0, cancelled);
  };
  for (const double ticks : {1000, 2500}) {
    const std::vector<Evaluation> round = round_within(ticks).value();
    EXPECT_LE(now_, ticks);
    EXPECT_GT(now_, ticks / 2);
    for (const Evaluation& evaluation : round)
      EXPECT_GT(evaluation.results[0].auc.value().value, 0.7);
  }
  const std::vector<Evaluation> starved = round_within(10).value();
  for (const Evaluation& evaluation : starved) EXPECT_EQ(evaluation.shortfall, kOutOfTime);

  // Wherever a round is cancelled, it ends within a few polls.
  for (int when = 5; when < 900; when += when / 2) {
    EXPECT_TRUE(absl::IsCancelled(round_within(1000, [&] { return now_ >= when; }).status()));
    EXPECT_LT(now_, when + 20);
  }
}

}  // namespace
}  // namespace linkcast
