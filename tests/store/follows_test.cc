// Direction, exclusions, keyed records and reused ids, across snapshots and lost power.
#include <array>
#include <map>

#include "store/snapshot.h"
#include "store/store_fixture.h"
#include "support/follow_model.h"

namespace linkcast {
namespace {

// Remembers each node's name by NodeId, as a learner remembers more useful things.
class NamesPart final : public StatePart {
 public:
  explicit NamesPart(ChangeFeed& feed)
      : subscription_(feed.Subscribe([this](const Publication& each) { Hear(each); })) {}

  std::string NameOf(NodeId node) { return names_[node]; }

  std::string_view name() const override { return "names"; }
  bool needs_graph() const override { return true; }
  uint64_t revision() const override { return 0; }
  void Save(const SavedGraph& graph, CheckedWriter& out) override {
    for (const auto& [node, name] : names_) {
      if (!graph.Holds(node)) continue;
      out.Put(graph.numbers[node]);
      out.PutString(name);
    }
  }
  absl::Status Restore(const GraphPtr& /*graph*/, CheckedReader& in) override {
    names_.clear();
    while (in.left() > 0) {
      const auto node = in.Take<NodeId>();
      names_[node] = in.TakeString();
    }
    return in.status();
  }

 private:
  void Hear(const Publication& publication) {
    for (const Change& change : publication.changes) {
      for (const NodeId node : {change.source, change.target}) {
        if (node == kNoNode) continue;
        if (change.kind == ChangeKind::kIdReleased) {
          names_.erase(node);
        } else {
          names_.try_emplace(node, publication.after->Name(node));
        }
      }
    }
  }

  std::map<NodeId, std::string> names_;
  ChangeFeed::Subscription subscription_;
};

class FollowsTest : public StoreTest, public testing::WithParamInterface<EdgeMode> {
 protected:
  // Enough passing nodes for their ids to be released.
  void IngestPassers(int round) {
    EventBatch batch;
    for (int i = 0; i < 400; ++i) {
      const std::string passer = fmt::format("passer {} {}", round, i);
      batch.Add({.op = Op::kHideNode, .source = passer});
      batch.Add({.op = Op::kRemoveNode, .source = passer});
    }
    ASSERT_OK(store_->Ingest(batch.events()).status());
  }
};

TEST_P(FollowsTest, AgreeWithAModelAcrossSnapshotsAndLostPower) {
  ChangeFeed feed;
  NamesPart part(feed);
  options_.edges = GetParam();
  options_.attachments = {.parts = {&part}, .feed = &feed};
  ASSERT_OK(Reopen());
  Random random(2);
  FollowModel model(GetParam());
  EventMix mix{.nodes = 12};
  int rounds_with_reused_ids = 0;
  for (int round = 0; round < 200; ++round) {
    if (round % 2 == 0) IngestPassers(round);
    EventBatch batch;
    batch.Add({.op = Op::kRemoveNode, .source = NodeName(mix.first_node++)});
    for (size_t left = random.Below(80); left > 0; --left) AddRandomEvent(random, mix, batch);
    ASSERT_OK(store_->Ingest(batch.events()).status());
    for (const Event& event : batch.events()) model.Apply(event);

    if (random.Below(5) == 0) {
      ASSERT_OK(store_->Snapshot());
    }
    if (random.Below(10) == 0) {
      store_.reset();
      files_.LosePower(random);
      ASSERT_OK(Reopen());
    }
    const GraphPtr graph = store_->Pin();
    ASSERT_EQ(FactsOf(*graph), model.facts()) << "round " << round;
    for (NodeId node = 0; node < graph->id_limit(); ++node) {
      ASSERT_TRUE(!graph->IsKnown(node) || part.NameOf(node) == graph->Name(node));
    }
    rounds_with_reused_ids += graph->id_generation() > 0;
  }
  EXPECT_GT(rounds_with_reused_ids, 50);
  store_.reset();
}

TEST_P(FollowsTest, ASnapshotHasTheHubsOfItsMomentAndNothingOfARemovedNode) {
  const auto key_of = [](uint64_t i) {
    const std::string keys[] = {std::to_string(i), fmt::format("row {}", i),
                                KeyText(kFirstTidCode + i, "hub")};
    return keys[i % 3];
  };
  EventBatch additions;
  EventBatch removals;
  for (uint64_t i = 0; i < 1500; ++i) {
    additions.Add({.source = "hub", .target = NodeName(i), .key = key_of(i)});
    if (i % 4 == 0) additions.Add({.source = NodeName(i), .target = "hub"});
    removals.Add({.op = Op::kRemove, .key = key_of(i)});
  }
  for (const Op op : {Op::kAdd, Op::kRemove, Op::kAdd, Op::kBlock, Op::kDismiss}) {
    additions.Add({.op = op, .source = "secret", .target = "hub", .key = "secret's key"});
    additions.Add({.op = op, .source = "hub", .target = "secret", .key = "key to secret"});
  }
  additions.Add({.op = Op::kRemoveNode, .source = "secret"});

  State state({.edges = GetParam()});
  state.ledger.Apply(additions.events());
  const FrozenState frozen{state.metadata, state.graph.Publish(), state.ledger.TakeSnapshot()};
  state.ledger.Apply(removals.events());
  StringFile file;
  ASSERT_OK(WriteSnapshot(frozen, file));
  EXPECT_EQ(file.bytes.find("secret"), std::string::npos);

  const absl::StatusOr<OpenedSnapshot> read = ReadSnapshot(file);
  ASSERT_OK(read.status());
  State& restored = *read->state;
  EXPECT_EQ(FactsOf(*restored.graph.Publish()), FactsOf(*frozen.graph));
  EXPECT_EQ(restored.ledger.Apply(removals.events()), EventCounts{.removed = removals.size()});
  EXPECT_EQ(FactsOf(*restored.graph.Publish()), FactsOf(*state.graph.Publish()));
}

TEST_P(FollowsTest, RemovalsEndAPauseAtTheMemoryLimit) {
  options_.dir = "";
  options_.edges = GetParam();
  options_.memory_limit_bytes = size_t{1} << 20;
  ASSERT_OK(Reopen());
  const auto ingest = [&](Op op, size_t batch_number) {
    EventBatch batch;
    for (size_t i = 100 * batch_number; i < 100 * (batch_number + 1); ++i) {
      batch.Add({op, false, NodeName(i / 4), NodeName(i + 1), std::to_string(i)});
    }
    return store_->Ingest(batch.events()).status();
  };
  size_t added = 0;
  size_t removed = 0;
  for (int pause = 0; pause < 10; ++pause) {
    while (ingest(Op::kAdd, added).ok()) ++added;
    ASSERT_TRUE(store_->Status().at_memory_limit);
    ASSERT_GT(added - removed, 20);
    for (const size_t end = removed + (added - removed) / 2; removed < end; ++removed) {
      ASSERT_OK(ingest(Op::kRemove, removed));
    }
    ASSERT_FALSE(store_->Status().at_memory_limit);
  }
}

INSTANTIATE_TEST_SUITE_P(, FollowsTest,
                         testing::Values(EdgeMode::kUndirected, EdgeMode::kEither,
                                         EdgeMode::kMutual),
                         [](const auto& test) { return std::string(Name(test.param)); });

TEST(SnapshotTest, RefusesFollowsAndRecordsThatDisagreeThoughTheChecksumIsRight) {
  const auto read = [](Direction as_b_sees_it, Edge record) {
    State state({.edges = EdgeMode::kEither});
    for (const char* name : {"a", "b"}) state.graph.Intern(name);
    state.graph.RestoreContacts(0, std::array<NodeId, 1>{1}, std::array{Direction::kOut});
    state.graph.RestoreContacts(1, std::array<NodeId, 1>{0}, std::array{as_b_sees_it});
    state.graph.FinishRestore(1);
    state.ledger.TableToRestore(RecordKind::kFollow).Insert(record, RecordKey::Parse("7"));
    StringFile file;
    const FrozenState frozen{state.metadata, state.graph.Publish(), state.ledger.TakeSnapshot()};
    EXPECT_TRUE(WriteSnapshot(frozen, file).ok());
    return ReadSnapshot(file).status();
  };
  ASSERT_OK(read(Direction::kIn, {0, 1}));
  EXPECT_THAT(read(Direction::kOut, {0, 1}), FailsWith("only one end"));
  EXPECT_THAT(read(Direction::kNone, {0, 1}), FailsWith("neighbours is impossible"));
  EXPECT_THAT(read(Direction::kIn, {1, 0}), FailsWith("record is impossible"));
}

}  // namespace
}  // namespace linkcast
