#include "eval/monitor.h"

#include <gtest/gtest.h>

#include <atomic>
#include <string>
#include <thread>
#include <vector>

#include "base/random.h"
#include "eval/auc.h"
#include "eval/drift.h"
#include "eval/streams.h"

namespace linkcast {
namespace {

// A character a window: '!' while the alarm is on. An AUC of 0 is a window without one.
std::string Alarms(const std::vector<double>& aucs, double standard_error,
                   const DriftOptions& options = {}) {
  DriftDetector detector;
  std::string alarms;
  for (const double auc : aucs) {
    IndexResult window;
    if (auc > 0) window.auc = {auc, standard_error};
    detector.Observe(window, 100, options);
    alarms += window.drift ? '!' : '.';
  }
  return alarms;
}

TEST(DriftTest, AlarmsOnAFallAndClearsOnRecovery) {
  EXPECT_EQ(Alarms({.9, .9, .9, .9, .8, .8, 0, .875, .89, .9}, 0.002), "....!!!!..");
}

TEST(DriftTest, IgnoresRisesSmallFallsAndFallsWithinTheError) {
  EXPECT_EQ(Alarms({.7, .7, .7, .7, .9, .9}, 0.002), "......");
  EXPECT_EQ(Alarms({.9, .9, .9, .9, .88, .88}, 0.0001), "......");
  EXPECT_EQ(Alarms({.9, .9, .9, .9, .8, .8}, 0.04), "......");
}

TEST(DriftTest, AsksMoreOfAShortOrUnsteadyBaseline) {
  EXPECT_EQ(Alarms({.9, .85}, 0.002), "..");
  EXPECT_EQ(Alarms({.9, .8}, 0.002), ".!");
  EXPECT_EQ(Alarms({.9, .86, .9, .86, .9, .82, .6}, 0.002), "......!");
}

TEST(DriftTest, ALastingFallBecomesTheNewNormal) {
  EXPECT_EQ(Alarms({.9, .7, .7, .7, .7, .7, .5}, 0.002, {.accept_after = 3}), ".!!!..!");
}

TEST(DriftTest, ThinWindowsArePooledUntilTheyShowAFall) {
  std::vector<double> aucs(200, 0.9);
  aucs.resize(300, 0.78);  // Under three standard errors of one window.
  aucs.resize(350, 0.9);
  const std::string alarms = Alarms(aucs, 0.045);
  EXPECT_GE(alarms.find('!'), 200);
  EXPECT_EQ(alarms.substr(225, 75), std::string(75, '!'));
  EXPECT_EQ(alarms.back(), '.');
}

TEST(DriftTest, AThinWindowCanRaiseTheAlarmButNotEndIt) {
  std::vector<double> aucs(4 * 21, 0.9);  // Four whole pools.
  aucs.insert(aucs.end(), {0.5, 0.95, 0.95});
  EXPECT_TRUE(Alarms(aucs, 0.045).ends_with(".!!!"));
}

TEST(DriftTest, APoolWeighsWindowsByTheirEdges) {
  WindowPool pool;
  pool.Add({0.5, 0.12}, 25);
  pool.Add({0.9, 0.04 / 0.75}, 75);
  EXPECT_DOUBLE_EQ(pool.auc.value, 0.8);
  EXPECT_DOUBLE_EQ(pool.auc.standard_error, 0.05);
}

// An edge either outscores the negatives or ties with them, which skews a thin window's AUC.
TEST(DriftTest, SteadyThinWindowsRarelyAlarm) {
  Random random(1);
  for (const double hit_rate : {0.1, 0.25, 0.5, 0.9}) {
    DriftDetector detector;
    int alarms = 0;
    for (int i = 0; i < 20'000; ++i) {
      std::vector<double> edges(20);
      for (double& edge : edges) edge = random.Unit() < hit_rate ? 1 : 0.5;
      IndexResult window{.auc = MeanOf(edges)};
      detector.Observe(window, edges.size(), {});
      alarms += window.drift;
    }
    EXPECT_LT(alarms, 100) << hit_rate;
  }
}

TEST(DriftTest, NoiseAloneRarelyAlarms) {
  Random random(1);
  std::vector<double> aucs(5000);
  for (double& auc : aucs) {
    double normal = -6;
    for (int i = 0; i < 12; ++i) normal += random.Unit();
    auc = 0.8 + 0.02 * normal;
  }
  EXPECT_LT(std::ranges::count(Alarms(aucs, 0.02), '!'), 10);
}

class MonitorTest : public testing::Test {
 protected:
  static MonitorOptions Quick() {
    return {.indices = {Index{.form = Form::kPlain}},
            .standard_error = 0.01,
            .lists = 40,
            .tune = false};
  }

  // The temporal record of a round after `count` more edges.
  Evaluation Round(Monitor& monitor, size_t count) {
    const std::vector<Edge> edges = graph_.Grow(count);
    return monitor.Run(graph_.Publish(), edges, 1000).value().at(1);
  }

  GrowingGraph graph_{{.nodes = 3000, .edges = 20'000, .drift_at = 0.8}};
};

TEST_F(MonitorTest, EdgesFromBeforeTheFirstWindowAreNotNew) {
  Monitor monitor(Quick());
  EXPECT_EQ(Round(monitor, 11'000).held_out, 0);
  EXPECT_FALSE(monitor.Latest(Protocol::kTemporal));
  EXPECT_GT(monitor.Latest(Protocol::kRandom).value().results[0].auc->value, 0.7);
  const Evaluation window = Round(monitor, 500);
  EXPECT_EQ(window.held_out + window.unseen, 500);
  EXPECT_EQ(monitor.Latest(Protocol::kTemporal), window);
}

TEST_F(MonitorTest, AThinWindowStaysOpenButOneOnAnEmptyGraphDoesNot) {
  Monitor monitor(Quick());
  monitor.OpenWindow(graph_.Publish());
  EXPECT_EQ(Round(monitor, 11'000).unseen, 11'000);
  EXPECT_TRUE(Round(monitor, 15).shortfall.starts_with("not enough data"));
  EXPECT_EQ(monitor.History().size(), 3);
  const Evaluation window = Round(monitor, 15);
  EXPECT_EQ(window.held_out + window.unseen, 30);
  EXPECT_TRUE(window.results[0].auc);
}

TEST_F(MonitorTest, ACancelledRoundKeepsItsEdges) {
  Monitor monitor(Quick());
  graph_.Grow(11'000);
  monitor.OpenWindow(graph_.Publish());
  const std::vector<Edge> edges = graph_.Grow(100);
  EXPECT_TRUE(
      absl::IsCancelled(monitor.Run(graph_.Publish(), edges, 0, [] { return true; }).status()));
  EXPECT_TRUE(monitor.History().empty());
  const Evaluation window = Round(monitor, 100);
  EXPECT_EQ(window.held_out + window.unseen, 200);
}

TEST_F(MonitorTest, DriftIsFlaggedAndOutlivesARestart) {
  MonitorOptions options = Quick();
  options.history = 5;
  Monitor monitor(options);
  std::atomic<bool> done = false;
  std::thread reader([&] {
    while (!done) {
      EXPECT_TRUE(Monitor(options).Restore(monitor.Save()).ok());
      std::this_thread::yield();
    }
  });
  Round(monitor, 13'000);
  for (int i = 0; i < 3; ++i) EXPECT_FALSE(Round(monitor, 1000).drift());
  EXPECT_TRUE(Round(monitor, 1000).drift());
  done = true;
  reader.join();

  Monitor restarted(options);
  ASSERT_TRUE(restarted.Restore(monitor.Save()).ok());
  EXPECT_EQ(restarted.History().size(), 5);
  EXPECT_EQ(restarted.History(), monitor.History());
  EXPECT_TRUE(restarted.Drifting("ra"));
  restarted.OpenWindow(graph_.Publish());
  const Evaluation window = Round(restarted, 1000);
  EXPECT_TRUE(window.drift());
  EXPECT_EQ(window.sequence, 6);
}

TEST_F(MonitorTest, AutoIsTunedSavedAndCanBePinned) {
  MonitorOptions options = Quick();
  options.indices = {std::nullopt};
  options.tune = true;
  options.cpu_seconds = 1;
  Monitor monitor(options);
  const Index untuned = monitor.Auto();
  Round(monitor, 11'000);
  EXPECT_EQ(monitor.Latest(Protocol::kRandom)->results[0].chosen, untuned.Name());
  Monitor restarted(options);
  ASSERT_TRUE(restarted.Restore(monitor.Save()).ok());
  EXPECT_EQ(restarted.Auto(), monitor.Auto());

  options.pinned = Index::Parse("cn").value();
  Monitor pinned(options);
  ASSERT_TRUE(pinned.Restore(monitor.Save()).ok());
  Round(pinned, 100);
  EXPECT_EQ(pinned.Auto().Name(), "cn");
  EXPECT_EQ(pinned.Latest(Protocol::kRandom)->results[0].chosen, "cn");
}

TEST_F(MonitorTest, AnOpenPoolOutlivesARestart) {
  Monitor monitor(Quick());
  Round(monitor, 11'000);
  for (int i = 0; i < 30; ++i) {
    const std::string saved = monitor.Save();
    ASSERT_TRUE(monitor.Restore(saved).ok());
    if (Round(monitor, 100).results[0].drift_baseline) {
      EXPECT_GT(i, 1);
      return;
    }
  }
  FAIL() << "the thin windows never made a baseline";
}

TEST_F(MonitorTest, AnUnchangedGraphIsNotTunedAgain) {
  // Work shows in how often a round asks whether it is cancelled.
  const auto polls = [&](Monitor& monitor) {
    int count = 0;
    EXPECT_TRUE(monitor.Run(graph_.Publish(), {}, 0, [&] { return ++count < 0; }).ok());
    return count;
  };
  MonitorOptions options = Quick();
  options.cpu_seconds = 1e6;
  Monitor untuned(options);
  options.tune = true;
  Monitor tuned(options);
  for (int change = 0; change < 2; ++change) {
    graph_.Grow(1000);
    EXPECT_GT(polls(tuned), polls(untuned));
    EXPECT_EQ(polls(tuned), polls(untuned));
  }
}

TEST_F(MonitorTest, DamagedBytesAreRefusedAndChangeNothing) {
  Monitor monitor(Quick());
  Round(monitor, 11'000);
  Round(monitor, 500);
  const std::string saved = monitor.Save();
  for (size_t size = 1; size < saved.size(); ++size) {
    ASSERT_TRUE(absl::IsDataLoss(monitor.Restore(saved.substr(0, size)))) << size;
    std::string changed = saved;
    changed[size] = '\x7f';
    const absl::Status status = Monitor(Quick()).Restore(changed);
    ASSERT_TRUE(status.ok() || absl::IsDataLoss(status));
  }
  EXPECT_EQ(monitor.Save(), saved);
}

}  // namespace
}  // namespace linkcast
