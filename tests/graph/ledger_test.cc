#include "graph/ledger.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <deque>
#include <thread>

#include "base/random.h"
#include "event/event_batch.h"
#include "event/partitioning.h"
#include "support/event_text.h"

namespace linkcast {
namespace {

using Edges = std::set<std::string>;
using testing::HasSubstr;

Event Add(std::string_view source, std::string_view target, std::string_view key = {}) {
  return {.source = source, .target = target, .key = key};
}
Event Remove(std::string_view source, std::string_view target, std::string_view key = {}) {
  return {.op = Op::kRemove, .source = source, .target = target, .key = key};
}

struct Live {
  explicit Live(EdgeMode mode) : ledger(graph, mode) {}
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
  EXPECT_EQ(live.ledger.MemoryBytes(), 0);
}

TEST(Ledger, RefusesDamagedRecords) {
  using namespace std::string_view_literals;
  for (const std::string_view chunk : {"\1a\1b"sv, "\1a\1a\0"sv, "\0\1b\1k"sv, "\1\xFF\1b\0"sv,
                                       "\1a\1b\1k\1c\1d\1k"sv, "\1a\1b\0\1a\1b\0"sv}) {
    EXPECT_TRUE(absl::IsDataLoss(Live(EdgeMode::kEither).ledger.Restore(chunk)));
  }
  EXPECT_TRUE(Live(EdgeMode::kEither).ledger.Restore("\1a\1b\0\1b\1a\1k"sv).ok());
}

TEST(Ledger, ASnapshotStaysPutWhileTheWriterGoesOn) {
  Live live(EdgeMode::kEither);
  for (int i = 0; i < 3000; ++i) live.Apply({Add("hub", std::to_string(i), std::to_string(i))});
  Live copy(EdgeMode::kEither);
  std::thread saver([&copy, names = live.graph.Publish(), snapshot = live.ledger.TakeSnapshot()] {
    EXPECT_TRUE(
        snapshot.Serialize(*names, [&](auto chunk) { return copy.ledger.Restore(chunk); }).ok());
  });
  live.Apply({{.op = Op::kRemoveNode, .source = "hub"}, Add("a", "b", "7")});
  saver.join();
  EXPECT_EQ(live.ledger.record_count(), 1);
  EXPECT_EQ(copy.ledger.record_count(), 3000);
}

// The Ledger's rules, on a plain list.
class Model {
 public:
  explicit Model(EdgeMode mode) : mode_(mode) {}

  void Apply(const Event& event) {
    const auto same_key = [&](const Record& r) { return !event.key.empty() && r.key == event.key; };
    const auto same_pair = [&](const Record& r) {
      return (r.source == event.source && r.target == event.target) ||
             (mode_ == EdgeMode::kUndirected && r.source == event.target &&
              r.target == event.source);
    };
    const auto stand_in = [&](const Record& r) { return same_pair(r) && r.key.empty(); };
    if (event.op == Op::kClear) {
      records_.clear();
    } else if (event.op == Op::kRemoveNode) {
      std::erase_if(records_,
                    [&](auto& r) { return r.source == event.source || r.target == event.source; });
    } else if (event.op == Op::kRemove && event.key.empty()) {
      std::erase_if(records_, same_pair);
    } else if (event.op == Op::kRemove) {
      if (std::erase_if(records_, same_key) == 0) std::erase_if(records_, stand_in);
    } else if (!event.key.empty() || std::ranges::none_of(records_, same_pair)) {
      std::erase_if(records_, same_key);
      std::erase_if(records_, stand_in);
      if (event.source == event.target) return;
      records_.push_back(
          {std::string(event.source), std::string(event.target), std::string(event.key)});
    }
  }

  Edges edges() const {
    Edges edges;
    for (const Record& r : records_) {
      const auto back = [&](const Record& b) {
        return b.source == r.target && b.target == r.source;
      };
      if (mode_ != EdgeMode::kMutual || std::ranges::any_of(records_, back)) {
        edges.insert(EdgeName(r.source, r.target));
      }
    }
    return edges;
  }

 private:
  struct Record {
    std::string source, target, key;
  };
  EdgeMode mode_;
  std::vector<Record> records_;
};

void AddRandomEvent(Random& random, double keyed_share, EventBatch& batch) {
  const std::string source = std::to_string(random.Below(7));
  const std::string target = std::to_string(random.Below(7));
  const std::string key = random.Unit() < keyed_share ? fmt::format("k{}", random.Below(40)) : "";
  const uint64_t kind = random.Below(200);
  if (kind < 5) {
    batch.Add(kind == 0 ? Event{.op = Op::kClear} : Event{.op = Op::kRemoveNode, .source = source});
  } else if (kind < 60) {
    batch.Add(kind < 40 && !key.empty() ? Remove("", "", key) : Remove(source, target, key));
  } else {
    batch.Add(Add(source, target, key));
  }
}

std::unique_ptr<Live> Restart(Live& live, EdgeMode mode) {
  auto next = std::make_unique<Live>(mode);
  const GraphPtr old = live.graph.Publish();
  old->ForEachEdge([&](Edge e) {
    next->graph.AddEdge(next->graph.Intern(old->Name(e.v)), next->graph.Intern(old->Name(e.u)));
  });
  const auto restore = [&](std::string_view chunk) { return next->ledger.Restore(chunk); };
  EXPECT_TRUE(live.ledger.TakeSnapshot().Serialize(*old, restore).ok());
  return next;
}

class LedgerInMode : public testing::TestWithParam<EdgeMode> {};

TEST_P(LedgerInMode, AgreesWithAPlainListAcrossRestarts) {
  Random random(1);
  auto live = std::make_unique<Live>(GetParam());
  Model model(GetParam());
  for (int round = 0; round < 1500; ++round) {
    EventBatch batch;
    const size_t size = 1 + random.Below(6);
    for (size_t i = 0; i < size; ++i) AddRandomEvent(random, round / 100 % 3 * 0.45, batch);
    const EventCounts c = live->ledger.Apply(batch.events());
    for (const Event& event : batch.events()) model.Apply(event);
    ASSERT_EQ(live->edges(), model.edges()) << testing::PrintToString(Show(batch.events()));
    ASSERT_EQ(c.added + c.removed + c.duplicates + c.absent + c.self_loops + c.unknown_keys, size);
    if (round % 37 == 0) live = Restart(*live, GetParam());
  }
}

// What `send` relies on: with scoped copies of each node removal, partitions may interleave freely.
TEST_P(LedgerInMode, AnyInterleavingOfPartitionsGivesTheFilesGraph) {
  constexpr uint32_t kPartitions = 3;
  for (uint64_t seed = 0; seed < 40; ++seed) {
    Random random(seed);
    EventBatch file;
    for (int i = 0; i < 150; ++i) AddRandomEvent(random, static_cast<double>(seed % 2), file);
    Live in_order(GetParam());
    in_order.ledger.Apply(file.events());

    const std::string scopes[kPartitions] = {"0/3", "1/3", "2/3"};
    std::deque<Event> partitions[kPartitions];
    std::string scratch;
    for (Event event : file.events()) {
      const bool to_all = event.op == Op::kRemoveNode || event.op == Op::kClear;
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
    ASSERT_EQ(replica.edges(), in_order.edges()) << "seed " << seed;
  }
}

INSTANTIATE_TEST_SUITE_P(, LedgerInMode,
                         testing::Values(EdgeMode::kUndirected, EdgeMode::kEither,
                                         EdgeMode::kMutual),
                         [](const auto& test) { return std::string(Name(test.param)); });

}  // namespace
}  // namespace linkcast
