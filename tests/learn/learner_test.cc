#include "learn/learner.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <thread>

#include "graph/ledger.h"
#include "learn/streams.h"
#include "rank/recommend.h"
#include "support/follow_model.h"

namespace linkcast {
namespace {

// A graph whose writer tells a Learner of every version.
struct LearningGraph {
  explicit LearningGraph(LearnerOptions options = {}) : learner(std::move(options)) {}

  void Publish(std::span<const Event> events) {
    std::vector<Change> changes;
    ledger.Apply(events, &changes);
    const GraphPtr before = std::exchange(latest, graph.Publish());
    learner.Hear({before, latest, changes, /*arrival_ms=*/++arrivals});
  }

  void Hear(std::span<const TimedFollow> follows, bool history = false) {
    std::vector<Event> events;
    for (const TimedFollow& follow : follows) {
      events.push_back(follow.event());
      events.back().history = history;
    }
    Publish(events);
  }

  void LearnInBatches(std::span<const TimedFollow> follows, size_t batch) {
    for (size_t first = 0; first < follows.size(); first += batch) {
      Hear(follows.subspan(first, std::min(batch, follows.size() - first)));
      learner.Work({.trials = first % 4 == 0 ? 1.0 : 0.0});
    }
  }

  std::vector<Recommendation> ListFor(std::string_view name, const GraphVersion& version) const {
    Scorer scorer;
    const Ranker* best = learner.Best();
    return Recommend({best != nullptr ? *best : popular, popular, &learner.activity(), true},
                     scorer, version, version.FindAny(name).value_or(kNoNode), {})
        .value();
  }

  // How many of the follows were in their source's list just before.
  int JudgeFromOutside(std::span<const TimedFollow> follows) {
    int hits = 0;
    for (const TimedFollow& follow : follows) {
      for (const Recommendation& link : ListFor(follow.source, *latest)) {
        hits += latest->Name(link.node) == follow.target ? 1 : 0;
      }
      Hear({&follow, 1});
      learner.Work({0, 0});
    }
    return hits;
  }

  Graph graph;
  Ledger ledger{graph, EdgeMode::kEither};
  GraphPtr latest = graph.Publish();
  int64_t arrivals = 0;
  Learner learner;
  PopularRanker popular;
};

TEST(LearnerTest, CatchingUpTrainsItAsWellAsEventByEventEvenOutOfOrderOrWithAbsurdTimes) {
  const std::vector<TimedFollow> follows = LivelyStream(2500, 1);
  const auto past = std::span(follows).first(2000);
  const auto future = std::span(follows).subspan(2000);
  LearningGraph live;
  live.LearnInBatches(past, 1);
  EXPECT_EQ(live.learner.Status().serving, "learned");
  const int live_hits = live.JudgeFromOutside(future);
  EXPECT_GT(live_hits, 150);

  std::vector<TimedFollow> disordered(past.begin(), past.end());
  disordered[700].time_ms = INT64_MAX;
  disordered[900].time_ms = INT64_MIN + 1;
  Random(2).Shuffle(std::span(disordered));
  LearningGraph late;
  late.Hear(disordered);
  EXPECT_EQ(late.learner.Status().serving, "blend");
  EXPECT_EQ(late.learner.backlog(), past.size());
  late.learner.Work();
  EXPECT_EQ(late.learner.backlog(), 0);
  EXPECT_EQ(late.learner.Status().serving, "learned");
  EXPECT_GT(late.JudgeFromOutside(future), 0.95 * live_hits);
  EXPECT_FALSE(late.learner.History().empty());
}

TEST(LearnerTest, AnAbsurdTimeBeforeARemovalHoldsNothingBack) {
  const std::vector<TimedFollow> follows = LivelyStream(1200, 11);
  std::vector<Event> events = {{.source = "b", .target = "a", .time_ms = INT64_MAX},
                               {.op = Op::kRemoveNode, .source = "b", .time_ms = 0}};
  for (const TimedFollow& follow : follows) events.push_back(follow.event());
  LearningGraph graph;
  graph.Publish(events);
  graph.learner.Work();
  EXPECT_GT(graph.learner.Status().lessons, 600);
}

TEST(LearnerTest, ItLearnsNothingFromHistoryOrATableWithoutTimes) {
  std::vector<TimedFollow> follows = LivelyStream(2000, 3);
  LearningGraph history;
  history.Hear(follows, /*history=*/true);
  for (TimedFollow& follow : follows) follow.time_ms = kNoTime;
  LearningGraph table;
  table.Hear(follows);
  for (LearningGraph* graph : {&history, &table}) {
    graph->learner.Work();
    EXPECT_EQ(graph->learner.Status().lessons, 0);
    EXPECT_EQ(graph->learner.Best(), nullptr);
    EXPECT_EQ(graph->learner.activity().MemoryBytes(), 0);
  }
  // One at a time, they have the times of their arrival.
  LearningGraph trickle;
  trickle.LearnInBatches(std::span(follows).first(300), 1);
  EXPECT_GT(trickle.learner.Status().lessons, 100);
}

TEST(LearnerTest, ItLearnsNothingFromADumpInAnyOrderOfIdAndThenLearnsFromTheStream) {
  const std::vector<TimedFollow> follows = LivelyStream(1800, 4);
  using Before = bool (*)(const TimedFollow&, const TimedFollow&);
  const std::array<Before, 3> orders = {
      [](const auto& a, const auto& b) { return std::stoi(a.source) < std::stoi(b.source); },
      [](const auto& a, const auto& b) { return a.source < b.source; },
      [](const auto& a, const auto& b) { return std::stoi(a.target) > std::stoi(b.target); }};
  for (const Before before : orders) {
    std::vector<TimedFollow> dump(follows.begin(), follows.begin() + 1500);
    std::ranges::stable_sort(dump, before);
    for (const size_t batch : {1, 5000}) {
      LearningGraph graph;
      graph.LearnInBatches(dump, batch);
      EXPECT_EQ(graph.learner.Status().lessons, 0);
      EXPECT_EQ(graph.learner.Status().lately.held_out, 0);
      EXPECT_GT(graph.learner.Status().dump_follows, 1000);
      if (batch == 1) continue;
      graph.LearnInBatches(std::span(follows).subspan(1500), batch);
      EXPECT_GT(graph.learner.Status().lessons, 100);
    }
  }
}

TEST(DumpDetectorTest, ADumpThatPartitionsHaveShuffledLocallyIsStillOne) {
  constexpr NodeId kNodes = 3000;
  Graph graph;
  for (NodeId node = 0; node < kNodes; ++node) graph.Intern(std::to_string(node));
  Random random(5);
  std::vector<Change> changes;
  for (NodeId source = 0; source < kNodes; ++source) {
    for (int i = 0; i < 10; ++i) {
      graph.Apply(Op::kAdd,
                  {source, static_cast<NodeId>((source + 1 + random.Below(kNodes - 1)) % kNodes)},
                  {.changes = &changes});
    }
  }
  std::vector<Change> shuffled = changes;
  random.Shuffle(std::span(shuffled));
  for (size_t first = 0; first + 500 <= changes.size(); first += 500) {
    random.Shuffle(std::span(changes).subspan(first, 500));
  }
  EXPECT_GT(DumpDetector().Mark(changes, *graph.Publish()), 0.99 * changes.size());
  EXPECT_LT(DumpDetector().Mark(shuffled, *graph.Publish()), 10);
}

TEST(LearnerTest, AFrozenModelIsJudgedAndStaysAsItIs) {
  LearningGraph graph({.rules = {.trains = false}});
  graph.LearnInBatches(LivelyStream(600, 6), 600);
  const LearningStatus status = graph.learner.Status();
  EXPECT_EQ(status.lessons, 0);
  EXPECT_GT(status.lately.held_out, 300);
  EXPECT_TRUE(status.lately.results.at(0).auc);
}

TEST(LearnerTest, ADivergedOrUselessModelIsNotServed) {
  const std::vector<TimedFollow> follows = LivelyStream(1200, 7);
  const auto keep_activity = [](Activity&) { return absl::OkStatus(); };
  TrainingState training;
  training.averaged.parameters.bias.values[3] = NAN;
  LearningGraph diverged;
  ASSERT_TRUE(diverged.learner.Restore(training, {.serving = "learned"}, keep_activity).ok());
  EXPECT_EQ(diverged.learner.Best(), nullptr);
  EXPECT_EQ(diverged.learner.Status().divergences, 1);

  // This one is sound, and has all its evidence the wrong way round.
  training = {};
  for (float& weight : training.averaged.parameters.linear.values) weight *= -10;
  LearningGraph useless({.rules = {.trains = false}});
  ASSERT_TRUE(useless.learner.Restore(training, {.serving = "learned"}, keep_activity).ok());
  EXPECT_EQ(useless.learner.Status().serving, "learned");
  useless.LearnInBatches(follows, 400);
  EXPECT_EQ(useless.learner.Status().serving, "active");
}

TEST(LearnerTest, WithNoTimeAllowedItOnlyKeepsItsActivityUpToDate) {
  const std::vector<TimedFollow> follows = LivelyStream(500, 8);
  LearningGraph graph;
  graph.Hear(follows);
  graph.learner.Work({0, 0});
  EXPECT_EQ(graph.learner.Status().lessons, 0);
  EXPECT_EQ(graph.learner.Status().lately.held_out, 0);
  EXPECT_EQ(graph.learner.activity().Of(*graph.latest->Find(follows.back().source)).age_out, 0);
}

TEST(BacklogTest, ItKeepsTheNewestChangesAndFewVersions) {
  Graph graph;
  const GraphPtr version = graph.Publish();
  std::vector<Change> changes(50'000, {.source = 0, .target = 1, .time_ms = 0});
  Backlog backlog;
  for (int64_t i = 0; i < 50; ++i) {
    changes.back().time_ms = i;
    backlog.Add({version, version, changes});
    EXPECT_LE(backlog.size, 1'250'000);
  }
  EXPECT_TRUE(backlog.has_gap);
  EXPECT_GE(backlog.size, 800'000);
  EXPECT_EQ(backlog.segments.back().changes.back().time_ms, 49);
  EXPECT_LE(std::ranges::count(backlog.segments, version, &Segment::start), 3);
}

TEST(GraphReplayTest, ACopyThatIsGivenTheChangesBecomesTheLaterVersion) {
  const auto relations = [](const GraphVersion& graph, NodeId limit) {
    std::vector<int> facts;
    for (NodeId u = 0; u < limit; ++u) {
      for (NodeId v = 0; v < limit; ++v) {
        const bool known = graph.IsKnown(u) && graph.IsKnown(v);
        facts.push_back(known ? graph.Follows(u, v) + 2 * graph.Blocks(u, v) + 4 * graph.IsHidden(v)
                              : 0);
      }
    }
    return facts;
  };
  for (const EdgeMode mode : {EdgeMode::kUndirected, EdgeMode::kEither, EdgeMode::kMutual}) {
    Random random(9);
    Graph graph;
    Ledger ledger(graph, mode);
    for (int round = 0; round < 30; ++round) {
      GraphReplay replay = GraphReplay::FromCopyOf(*graph.Publish());
      EventBatch batch;
      for (int i = 0; i < 20; ++i) AddRandomEvent(random, {}, batch);
      std::vector<Change> changes;
      ledger.Apply(batch.events(), &changes);
      replay.Apply(changes);
      ASSERT_EQ(relations(*replay.Now(), graph.id_limit()),
                relations(*graph.Publish(), graph.id_limit()));
    }
  }
}

// For ThreadSanitizer above all. Nodes come and go, so that ids are reused under the readers.
TEST(LearnerTest, TheWriterTheLearnerAndReadersRunSideBySide) {
  LearningGraph graph;
  graph.LearnInBatches(LivelyStream(400, 10), 400);
  ASSERT_NE(graph.learner.Best(), nullptr);
  for (int host = 0; host < 20; ++host) graph.Hear({{{std::to_string(host), "anchor", 0}}}, true);
  std::atomic<int> short_lists = 0;
  {
    const std::jthread worker([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) graph.learner.Work({0.001, 0.001});
    });
    const std::jthread reader([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        short_lists += graph.ListFor("7", *graph.graph.Pin()).size() == 10 ? 0 : 1;
        graph.learner.Status();
      }
    });
    for (int i = 0; i < 3000; ++i) {
      const std::string visitor = "v" + std::to_string(Mix(i));
      const std::string host = std::to_string(Mix(i) % 20);
      const std::array events = {Event{.source = visitor, .target = host},
                                 Event{.op = Op::kRemoveNode, .source = visitor}};
      graph.Publish({&events[0], 1});
      graph.Publish({&events[1], 1});
    }
  }
  graph.learner.Work();
  EXPECT_EQ(short_lists, 0);
  const Activity& activity = graph.learner.activity();
  for (NodeId node = 0; node < activity.id_limit(); ++node) {
    EXPECT_TRUE(!activity.Knows(node) || graph.latest->IsKnown(node)) << node;
  }
}

}  // namespace
}  // namespace linkcast
