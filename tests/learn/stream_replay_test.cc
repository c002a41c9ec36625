#include "learn/stream_replay.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "learn/streams.h"

namespace linkcast {
namespace {

std::vector<Evaluation> Replayed(const std::vector<TimedFollow>& follows,
                                 StreamReplayOptions options) {
  Recording recording;
  for (const TimedFollow& follow : follows) {
    const Event event = follow.event();
    recording.Append({&event, 1});
  }
  options.edges = EdgeMode::kEither;
  std::vector<Evaluation> windows;
  const absl::Status status = ReplayStream(std::move(recording), options, [&](const auto& window) {
    windows.push_back(window);
    return absl::OkStatus();
  });
  EXPECT_TRUE(status.ok()) << status;
  return windows;
}

TEST(StreamReplayTest, TheModelBeatsTheIndexAndTheRulesAndAStaleListLosesThat) {
  const std::vector<TimedFollow> follows = LivelyStream(3000, 1);
  StreamReplayOptions options{.rankers = {"learned", "ra", "active", "popular"}, .trials = 600};
  const Evaluation fresh = Replayed(follows, options).at(0);
  const IndexResult& learned = fresh.results[0];
  for (const IndexResult& other : std::span(fresh.results).subspan(1)) {
    EXPECT_GT(learned.hit->value, other.hit->value) << other.index;
  }
  EXPECT_GT(learned.stranger_hit->value, 0.2);
  EXPECT_GT(learned.back_hit->value, 0.9);
  EXPECT_EQ(fresh.results[1].back_hit->value, 0);

  options.rules.delay_ms = 300'000;
  EXPECT_LT(Replayed(follows, options).at(0).results[0].stranger_hit->value, 0.1);
}

// Each link comes twice with one time, next to its reverse and to other links to its target. Any
// of those would give the target away.
TEST(StreamReplayTest, RandomTargetsScoreAtChanceThoughEqualTimesWouldTell) {
  constexpr size_t kNodes = 400;
  Random random(2);
  std::vector<TimedFollow> follows;
  for (int64_t time_ms = 0; follows.size() < 4500; time_ms += 1000) {
    const std::string target = std::to_string(random.Below(kNodes));
    for (int i = 0; i < 3; ++i) {
      const TimedFollow follow{std::to_string(random.Below(kNodes)), target, time_ms};
      follows.insert(follows.end(), {follow, follow, {target, follow.source, time_ms}});
    }
  }
  const Evaluation evaluation = Replayed(follows, {.trials = 900}).at(0);
  for (const IndexResult& result : evaluation.results) {
    EXPECT_LT(result.hit->value, 2 * 10.0 / kNodes) << result.index;
  }
  EXPECT_NEAR(evaluation.results[0].auc->value, 0.5, 0.05);
}

TEST(StreamReplayTest, FiguresOfAStreamThatCanBeCountedByHand) {
  // `ra` has c for a. Then it has nothing for e, who is new, nor for b, who follows a back.
  const std::vector<TimedFollow> follows = {{"a", "b", 1}, {"b", "c", 2}, {"c", "d", 3},
                                            {"a", "c", 4}, {"e", "c", 5}, {"b", "a", 6}};
  const Evaluation evaluation = Replayed(follows, {.rankers = {"ra", "popular"}}).at(0);
  EXPECT_EQ(evaluation.held_out, 3);
  EXPECT_DOUBLE_EQ(evaluation.results[0].hit->value, 1.0 / 3);
  EXPECT_DOUBLE_EQ(evaluation.results[0].stranger_hit->value, 1.0 / 2);
  EXPECT_DOUBLE_EQ(evaluation.results[0].mrr->value, 1.0 / 3);
  // `popular` has c first both times, and a second after d, who has a follower.
  EXPECT_DOUBLE_EQ(evaluation.results[1].hit->value, 1);
  EXPECT_DOUBLE_EQ(evaluation.results[1].mrr->value, (1 + 1 + 0.5) / 3);
}

TEST(StreamReplayTest, LinksSentAstrayRaiseTheAlarmAtOnce) {
  std::vector<TimedFollow> follows = LivelyStream(6000, 3);
  Random random(4);
  for (size_t i = 4500; i < follows.size(); i += 2) {
    follows[i].target = std::to_string(random.Below(600));
  }
  const std::vector<Evaluation> windows =
      Replayed(follows, {.rankers = {"popular"}, .windows = 10, .trials = 100});
  ASSERT_EQ(windows.size(), 10);
  for (size_t i = 0; i < 7; ++i) EXPECT_FALSE(windows[i].drift()) << i;
  EXPECT_TRUE(windows[8].drift() && windows[9].drift());
}

TEST(StreamReplayTest, TooLittleDataAndBadNamesAreSaidInWords) {
  using testing::HasSubstr;
  EXPECT_THAT(Replayed({}, {}).at(0).shortfall, HasSubstr("not enough data"));
  EXPECT_EQ(Replayed({{"a", "b", 1}}, {.rankers = {"auto"}, .windows = 5}).size(), 5);
  EXPECT_THAT(Replayed({{"a", "b", 1}, {"c", "b", 1}}, {}).at(0).shortfall,
              HasSubstr("times all equal"));
  EXPECT_THAT(std::string(StreamReplayOptions{.rankers = {"lerned"}}.Validate().message()),
              HasSubstr("learned, active"));
}

TEST(StreamDriftTest, AFallJustAfterAJumpIsMeasuredFromTheNewLevel) {
  DriftDetector detector;
  IndexResult result;
  for (const double auc : {0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.9, 0.9, 0.9, 0.8}) {
    EXPECT_FALSE(result.drift);
    result = {.auc = Estimate{auc, 0.004}};
    detector.Observe(result, 1000, kStreamDrift);
  }
  EXPECT_TRUE(result.drift);
  EXPECT_EQ(result.drift_baseline, 0.9);
}

TEST(StreamDriftTest, ADeclineTooSlowForTheBaselineIsCaughtAndARecoveryEndsIt) {
  const auto alarms = [](const DriftOptions& options) {
    DriftDetector detector;
    std::vector<bool> on;
    for (int window = 0; window < 62; ++window) {
      const double fall = window < 60 ? 0.003 * std::max(0, window - 10) : 0;
      IndexResult result{.auc = Estimate{0.95 - fall, 0.004}};
      detector.Observe(result, 1000, options);
      on.push_back(result.drift);
    }
    return on;
  };
  const std::vector<bool> on = alarms(kStreamDrift);
  EXPECT_FALSE(on[35]);
  EXPECT_TRUE(on[42] && on[59]);
  EXPECT_FALSE(on[61]);
  DriftOptions steps_only = kStreamDrift;
  steps_only.slow_effects = 0;
  EXPECT_THAT(alarms(steps_only), testing::Each(false));
}

}  // namespace
}  // namespace linkcast
