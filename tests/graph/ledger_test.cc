#include "graph/ledger.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <deque>

#include "base/random.h"
#include "event/event_batch.h"
#include "event/partitioning.h"
#include "support/event_text.h"
#include "support/follow_model.h"

namespace linkcast {
namespace {

using Edges = std::set<std::string>;

Event Add(std::string_view source, std::string_view target, std::string_view key = {}) {
  return {.source = source, .target = target, .key = key};
}
Event Remove(std::string_view source, std::string_view target, std::string_view key = {}) {
  return {.op = Op::kRemove, .source = source, .target = target, .key = key};
}

struct Live {
  explicit Live(EdgeMode mode, GraphBounds bounds = {}) : graph(bounds), ledger(graph, mode) {}
  EventCounts Apply(std::vector<Event> events) { return ledger.Apply(events, &changes); }
  Edges edges() { return EdgeNames(*graph.Publish()); }

  Graph graph;
  Ledger ledger;
  std::vector<Change> changes;
};

TEST(Ledger, EitherKeepsWhatMutualLoses) {
  Live either(EdgeMode::kEither);
  Live mutual(EdgeMode::kMutual);
  for (Live* live : {&either, &mutual}) live->Apply({Add("1", "2"), Add("2", "1"), Add("2", "3")});
  EXPECT_EQ(mutual.edges(), Edges{"1-2"});
  for (Live* live : {&either, &mutual}) live->Apply({Remove("1", "2")});
  EXPECT_EQ(either.edges(), (Edges{"1-2", "2-3"}));
  EXPECT_EQ(mutual.edges(), Edges{});
}

TEST(Ledger, AnEdgeLastsUntilItsLastRowIsGone) {
  Live live(EdgeMode::kUndirected);
  live.Apply({Add("1", "2", "9"), Add("2", "1", "10"), Remove("", "", "9")});
  EXPECT_EQ(live.edges(), Edges{"1-2"});
  EXPECT_EQ(live.Apply({Add("2", "1", "10")}), EventCounts{.duplicates = 1});
  EXPECT_EQ(live.Apply({Remove("1", "2", "9")}), EventCounts{.unknown_keys = 1});
  EXPECT_EQ(live.edges(), Edges{"1-2"});
  EXPECT_EQ(live.Apply({Remove("", "", "10")}), EventCounts{.removed = 1});
  EXPECT_EQ(live.edges(), Edges{});
}

TEST(Ledger, ATombstoneAfterItsDeleteIsNoUnknownKey) {
  Live live(EdgeMode::kUndirected);
  const auto tombstone = [](std::string_view key) {
    return Event{.op = Op::kRemove, .history = true, .key = key};
  };
  EXPECT_EQ(live.Apply({Add("1", "2", "9"), Remove("", "", "9"), tombstone("9"), tombstone("8")}),
            (EventCounts{.added = 1, .removed = 1, .unknown_keys = 1, .ignored = 1}));
}

TEST(Ledger, OnlyEdgesThatAppearAndAreNotHistoryAreNew) {
  Live live(EdgeMode::kMutual);
  live.Apply({Add("1", "2"), Add("3", "4"), {.history = true, .source = "4", .target = "3"}});
  EXPECT_EQ(std::ranges::count_if(live.changes, &Change::is_new_edge), 0);
  live.Apply({Add("2", "1"), Add("2", "1")});
  EXPECT_EQ(std::ranges::count_if(live.changes, &Change::is_new_edge), 1);
}

TEST(Ledger, PlainUndirectedEventsCostNothing) {
  Live live(EdgeMode::kUndirected);
  live.Apply({Add("1", "2"), Add("2", "3"), Remove("2", "1")});
  EXPECT_EQ(live.edges(), Edges{"2-3"});
  EXPECT_EQ(live.ledger.Measure().held, live.graph.MemoryBytes());
}

TEST(Ledger, ARowThatAFilterNeverLetInIsAbsentAndNoUnfollow) {
  Live live(EdgeMode::kEither);
  EXPECT_EQ(live.Apply({{Op::kRemove, true, "1", "2", "9"}}), EventCounts{.absent = 1});
  EXPECT_EQ(FactsOf(*live.graph.Publish()), Facts{});
}

TEST(Ledger, TurningARowRoundChangesNoEdge) {
  for (const EdgeMode mode : {EdgeMode::kUndirected, EdgeMode::kEither, EdgeMode::kMutual}) {
    Live live(mode);
    live.Apply({Add("1", "2", "9")});
    const uint64_t version = live.graph.Publish()->version();
    live.Apply({Add("2", "1", "9")});
    EXPECT_EQ(live.graph.Publish()->version(), version) << Name(mode);
  }
}

class LedgerInMode : public testing::TestWithParam<EdgeMode> {};

// The names move on and those left behind are removed, so ids keep changing hands while some
// versions are held.
TEST_P(LedgerInMode, HeldVersionsAgreeWithAModelWhileIdsAreReused) {
  constexpr GraphBounds kBounds{.dismissals = 3, .unfollows = 2, .unused_ids = 1};
  Random random(1);
  Live live(GetParam(), kBounds);
  FollowModel model(GetParam(), kBounds);
  EventMix mix;
  std::deque<std::pair<GraphPtr, Facts>> held;
  for (int round = 0; round < 2000; ++round) {
    EventBatch batch;
    if (round % 10 == 0) batch.Add({.op = Op::kRemoveNode, .source = NodeName(mix.first_node++)});
    mix.keyed_share = round / 100 % 3 * 0.45;
    for (size_t left = 1 + random.Below(20); left > 0; --left) AddRandomEvent(random, mix, batch);
    const EventCounts c = live.ledger.Apply(batch.events(), &live.changes);
    for (const Event& event : batch.events()) model.Apply(event);

    held.emplace_back(live.graph.Publish(), model.facts());
    ASSERT_EQ(FactsOf(*held.back().first), held.back().second)
        << testing::PrintToString(Show(batch.events()));
    ASSERT_EQ(live.ledger.record_count(), model.keyed_count());
    ASSERT_EQ(c.added + c.removed + c.duplicates + c.absent + c.self_loops + c.unknown_keys,
              batch.size());
    if (held.size() > 12) {
      const auto let_go = held.begin() + random.Below(held.size());
      ASSERT_EQ(FactsOf(*let_go->first), let_go->second);
      held.erase(let_go);
    }
  }
  EXPECT_LT(live.graph.id_limit(), mix.first_node / 4);
}

// Without the unfollows and the order of dismissals, which depend on the order across partitions.
Facts OrderlessFacts(Live& live) {
  Facts facts;
  for (const std::string& fact : FactsOf(*live.graph.Publish())) {
    if (fact.find(" unfollowed ") != fact.npos || fact.find(" is known") != fact.npos) continue;
    facts.insert(fact.substr(0, fact.find(" #")));
  }
  return facts;
}

// What `send` relies on: with scoped copies of each node removal, partitions may interleave freely.
TEST_P(LedgerInMode, AnyInterleavingOfPartitionsGivesTheFilesGraph) {
  constexpr uint32_t kPartitions = 3;
  for (uint64_t seed = 0; seed < 40; ++seed) {
    Random random(seed);
    EventBatch file;
    const EventMix mix{.keyed_share = static_cast<double>(seed % 2)};
    for (int i = 0; i < 200; ++i) AddRandomEvent(random, mix, file);
    Live in_order(GetParam());
    in_order.ledger.Apply(file.events());

    const std::string scopes[kPartitions] = {"0/3", "1/3", "2/3"};
    std::deque<Event> partitions[kPartitions];
    std::string scratch;
    for (Event event : file.events()) {
      const bool to_all = HasScope(event.op);
      const uint32_t home = PartitionOf(PartitionKey(event, GetParam(), scratch), kPartitions);
      for (uint32_t p = 0; p < kPartitions; ++p) {
        if (to_all) event.key = scopes[p];
        if (to_all || p == home) partitions[p].push_back(event);
      }
    }
    Live replica(GetParam());
    while (!std::ranges::all_of(partitions, &std::deque<Event>::empty)) {
      std::deque<Event>& partition = partitions[random.Below(kPartitions)];
      for (uint64_t run = random.Below(30); run > 0 && !partition.empty(); --run) {
        replica.Apply({partition.front()});
        partition.pop_front();
      }
    }
    ASSERT_EQ(OrderlessFacts(replica), OrderlessFacts(in_order)) << "seed " << seed;
  }
}

INSTANTIATE_TEST_SUITE_P(, LedgerInMode,
                         testing::Values(EdgeMode::kUndirected, EdgeMode::kEither,
                                         EdgeMode::kMutual),
                         [](const auto& test) { return std::string(Name(test.param)); });

}  // namespace
}  // namespace linkcast
