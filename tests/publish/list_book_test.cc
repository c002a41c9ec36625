#include "publish/list_book.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <map>
#include <set>

#include "graph/graph.h"
#include "graph/ledger.h"
#include "publish/list_json.h"
#include "support/follow_model.h"

namespace linkcast {
namespace {

constexpr size_t kLinks = 3;
using Stored = std::map<std::string, std::string>;

// The first nodes two steps away that may be shown.
MadeList PlainList(const GraphVersion& graph, NodeId user) {
  std::map<std::string_view, NodeId> near;
  graph.Contacts(user).ForEach([&](NodeId contact) {
    graph.Contacts(contact).ForEach([&](NodeId node) {
      if (node != user && !graph.IsHidden(node) && !graph.IsExcluded(user, node)) {
        near.emplace(graph.Name(node), node);
      }
    });
  });
  MadeList list{.json = fmt::format(R"({{"node":"{}","version":0,"links":[)", graph.Name(user))};
  for (const auto& [name, node] : near) {
    if (list.links.size() == kLinks) break;
    list.json += fmt::format(R"({{"node":"{}"}},)", name);
    list.links.push_back(node);
  }
  return list;
}

// A graph whose nodes come and go and whose ids are soon reused, a book, and a sink.
struct Publishing {
  explicit Publishing(uint64_t seed) : random(seed) { book.SetShare(Share::Everything()); }

  void Apply(const EventBatch& batch) {
    changes.clear();
    ledger.Apply(batch.events(), &changes);
    book.Advance(graph.Publish(), changes);
    book.FindHoldersOfLeavers();
  }
  void ApplyRandomEvents(size_t step) {
    EventBatch batch;
    for (size_t i = random.Below(6); i > 0; --i) {
      AddRandomEvent(random, {.first_node = step / 10, .nodes = 9}, batch);
    }
    Apply(batch);
  }
  // Returns how many lists were due.
  size_t Work(size_t most, bool loses_writes = false) {
    std::vector<ListWrite> writes = book.TakeDeletions(1000);
    const std::vector<NodeId> due = book.TakeDue(most, /*may_sweep=*/true);
    for (const NodeId user : due) book.Record(user, PlainList(book.graph(), user), writes);
    written += writes.size();
    for (const ListWrite& write : writes) {
      if (loses_writes) break;
      if (write.json.empty()) {
        sink.erase(write.node);
      } else {
        sink[write.node] = write.json;
      }
    }
    return due.size();
  }
  void Sweep() {
    book.BeginSweep();
    while (Work(4) > 0) {
    }
  }
  Stored Expected() const {
    Stored lists;
    for (NodeId user = 0; user < book.graph().id_limit(); ++user) {
      if (book.graph().ContactCount(user) == 0) continue;
      lists.emplace(book.graph().Name(user), PlainList(book.graph(), user).json);
    }
    return lists;
  }

  Random random;
  Graph graph{GraphBounds{.idle_nodes = 2, .unused_ids = 1}};
  Ledger ledger{graph, EdgeMode::kEither};
  ListBook book{graph.Publish(), ListUsers::kNodesWithFollows, kLinks};
  std::vector<Change> changes;
  Stored sink;
  size_t written = 0;
};

TEST(ListBook, WithoutASweepNoListHoldsABlockedOrHiddenNodeOrOutlivesItsUser) {
  for (uint64_t seed = 0; seed < 10; ++seed) {
    Publishing test(seed);
    for (size_t step = 0; step < 300; ++step) {
      test.ApplyRandomEvents(step);
      test.Work(1000);
      const GraphVersion& graph = test.book.graph();
      ASSERT_EQ(test.sink.size(), test.Expected().size()) << "seed " << seed;
      for (const auto& [name, json] : test.sink) {
        const NodeId user = graph.FindAny(name).value_or(kNoNode);
        ASSERT_TRUE(graph.IsKnown(user)) << "seed " << seed;
        for (const std::string_view link : LinksOfList(json)) {
          const std::optional<NodeId> node = graph.FindAny(link);
          ASSERT_FALSE(node && (graph.IsHidden(*node) || graph.Blocks(user, *node) ||
                                graph.Blocks(*node, user)))
              << "seed " << seed;
        }
      }
    }
    test.Sweep();
    ASSERT_EQ(test.sink, test.Expected()) << "seed " << seed;
    test.written = 0;
    test.Sweep();
    EXPECT_EQ(test.written, 0);
  }
}

// The scan sees the sink as it was when the audit began, while events and writes go on.
TEST(ListBook, AnAuditAndASweepMendLostWritesAndAnotherWritersLists) {
  for (uint64_t seed = 0; seed < 60; ++seed) {
    Publishing test(seed);
    size_t step = 0;
    for (; step < 100; ++step) {
      test.ApplyRandomEvents(step);
      test.Work(3, /*loses_writes=*/test.random.Below(4) == 0);
      if (step % 10 == 0) test.sink[NodeName(test.random.Below(25))] = "another's";
    }
    test.Work(0);
    test.book.BeginAudit();
    for (const auto& [name, json] : Stored(test.sink)) {
      test.ApplyRandomEvents(step++);
      test.book.Found(0, name, "an older state");
      test.Work(test.random.Below(3));
      test.book.Found(0, name, json);
    }
    test.book.EndAudit();
    test.Sweep();
    ASSERT_EQ(test.sink, test.Expected()) << "seed " << seed;
  }
}

TEST(ListBook, UrgentListsComeFirstThenChangedOnesAndASweepStillMoves) {
  Publishing test(0);
  EventBatch ring;
  for (int i = 0; i < 40; ++i)
    ring.Add({.source = std::to_string(i), .target = std::to_string((i + 1) % 40)});
  test.Apply(ring);
  test.Sweep();

  EventBatch batch;
  for (const char* source : {"30", "31", "32", "33"}) batch.Add({.source = source, .target = "35"});
  batch.Add({.op = Op::kRemoveNode, .source = "20"});
  test.Apply(batch);
  test.book.BeginSweep();
  ASSERT_EQ(test.book.TakeDeletions(10).at(0).node, "20");
  std::vector<std::string_view> names;
  for (const NodeId user : test.book.TakeDue(6, true))
    names.push_back(test.book.graph().Name(user));
  EXPECT_THAT(names, testing::ElementsAre("18", "22", "30", "35", "31", "0"));
}

TEST(ListBook, AListInAnotherPartitionThanItsKeysIsDeletedThere) {
  Publishing test(0);
  EventBatch batch;
  batch.Add({.source = "ann", .target = "bob"});
  test.Apply(batch);
  test.book.SetShare({.partitions = {true, true}});
  const uint32_t wrong = 1 - test.book.share().PartitionFor("ann");
  test.book.BeginAudit();
  test.book.Found(wrong, "ann", "{}");
  test.book.Found(wrong, "deleted", "{}");
  test.book.Found(wrong, "deleted", "");
  test.book.EndAudit();
  const std::vector<ListWrite> deletions = test.book.TakeDeletions(10);
  ASSERT_EQ(deletions.size(), 1);
  EXPECT_EQ(deletions[0].partition, wrong);
}

}  // namespace
}  // namespace linkcast
