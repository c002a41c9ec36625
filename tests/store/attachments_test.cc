// What parts and subscribers that are attached to a store get from it.
#include <filesystem>
#include <thread>

#include "base/clock.h"
#include "store/read_state.h"
#include "store/section_file.h"
#include "store/store_fixture.h"

namespace linkcast {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

// Keeps a list of nodes, as a learner keeps something for each.
class NodesPart final : public StatePart {
 public:
  std::string_view name() const override { return "nodes"; }
  bool needs_graph() const override { return true; }
  uint64_t revision() const override { return nodes.size(); }

  void Save(const SavedGraph& graph, CheckedWriter& out) override {
    for (const NodeId node : nodes) {
      if (graph.Holds(node)) out.Put(graph.numbers[node]);
    }
  }
  absl::Status Restore(const GraphPtr& graph, CheckedReader& in) override {
    restored_with = graph;
    nodes.clear();
    while (in.left() > 0) nodes.push_back(in.Take<NodeId>());
    return in.status();
  }

  std::vector<NodeId> nodes;
  GraphPtr restored_with;
};

struct Heard {
  size_t edges_before;
  size_t edges_after;
  size_t changes;
  bool catching_up;

  friend bool operator==(const Heard&, const Heard&) = default;
};

class AttachmentsTest : public StoreTest {
 protected:
  AttachmentsTest() { options_.attachments = {.parts = {&text_, &nodes_}, .feed = &feed_}; }
  ~AttachmentsTest() override { store_.reset(); }

  TextPart text_;
  NodesPart nodes_;
  ChangeFeed feed_;
  std::vector<Heard> heard_;
  std::vector<int64_t> arrivals_;
  ChangeFeed::Subscription subscription_ = feed_.Subscribe([this](const Publication& each) {
    heard_.push_back({each.before->edge_count(), each.after->edge_count(), each.changes.size(),
                      each.catching_up});
    arrivals_.push_back(each.arrival_ms);
  });
};

TEST_F(AttachmentsTest, TheFeedHearsRepeatsButNotEventsThatDidNothing) {
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("a", "b"));
  ASSERT_OK(Add("a", "b"));
  ASSERT_OK(Add("a", "a"));
  EXPECT_THAT(heard_, ElementsAre(Heard{0, 1, 1, false}, Heard{1, 1, 1, false}));
}

TEST_F(AttachmentsTest, TheFeedHearsTheLogAgainWithItsArrivalTimes) {
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("in", "snapshot"));
  ASSERT_OK(store_->Snapshot());
  arrivals_.clear();
  for (const char* node : {"b", "c"}) {
    ASSERT_OK(Add("a", node));
    while (WallTimeMs() == arrivals_.back()) std::this_thread::yield();
  }
  const std::vector<int64_t> live = std::exchange(arrivals_, {});
  heard_.clear();
  ASSERT_OK(Reopen());
  EXPECT_THAT(heard_, ElementsAre(Heard{1, 2, 1, true}, Heard{2, 3, 1, true}));
  EXPECT_EQ(arrivals_, live);
}

TEST_F(AttachmentsTest, TheFeedHearsALargeSeedInPieces) {
  options_.seed = [](const auto& sink) {
    EventBatch batch;
    for (size_t node = 0; node < kMaxCatchUpEvents + 5; ++node) {
      batch.Add({.source = std::to_string(node), .target = std::to_string(node + 1)});
    }
    sink(batch);
    return absl::OkStatus();
  };
  ASSERT_OK(Reopen());
  EXPECT_THAT(heard_, ElementsAre(Heard{0, kMaxCatchUpEvents, kMaxCatchUpEvents, true},
                                  Heard{kMaxCatchUpEvents, kMaxCatchUpEvents + 5, 5, true}));
}

TEST_F(AttachmentsTest, APartGetsItsNodesBackUnderTheirNewIdsBeforeTheLog) {
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("gone", "a"));
  ASSERT_OK(Add("a", "b"));
  nodes_.nodes = {*store_->Pin()->Find("gone"), *store_->Pin()->Find("b")};
  ASSERT_OK(Ingest({.op = Op::kRemoveNode, .source = "gone"}));
  ASSERT_OK(store_->Snapshot());
  ASSERT_OK(Add("b", "logged"));
  ASSERT_OK(Reopen());
  EXPECT_THAT(nodes_.nodes, ElementsAre(*store_->Pin()->Find("b")));
  EXPECT_EQ(EdgesOf(*nodes_.restored_with), NamedEdges({{"a", "b"}}));
}

TEST_F(AttachmentsTest, APartThatNeedsTheGraphAsksForAWholeSnapshot) {
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("a", "b"));
  ASSERT_OK(store_->Snapshot());
  const std::string before = NewestSnapshot();
  nodes_.nodes.assign(200'000, 1);  // More than the buffers hold.
  EXPECT_TRUE(absl::IsCancelled(store_->Snapshot([] { return true; })));
  EXPECT_EQ(NewestSnapshot(), before);
  ASSERT_OK(store_->Snapshot());
  const std::string after = NewestSnapshot();
  ASSERT_OK(store_->Snapshot());
  EXPECT_EQ(NewestSnapshot(), after);
  nodes_.nodes.clear();
  ASSERT_OK(Reopen());
  EXPECT_EQ(nodes_.nodes, std::vector<NodeId>(200'000, 1));
}

TEST_F(AttachmentsTest, ASmallPartIsSavedWithoutTheGraph) {
  ASSERT_OK(Reopen());
  const std::vector<SnapshotName> before = Files().snapshots;
  for (const char* text : {"first", "second"}) {
    text_.Set(text);
    ASSERT_OK(store_->Snapshot());
    text_.Set("lost");
    ASSERT_OK(Reopen());
    EXPECT_EQ(text_.text(), text);
  }
  EXPECT_EQ(Files().snapshots, before);
  EXPECT_EQ(Files().supplements.size(), 1);

  ASSERT_OK(Add("a", "b"));
  text_.Set("third");
  ASSERT_OK(store_->Snapshot());
  EXPECT_THAT(Files().supplements, IsEmpty());
  text_.Set("fourth");
  ASSERT_OK(store_->SaveSmallParts());
  files_.Bytes(SupplementPath("state", Files().supplements.back()))[kFileHeaderBytes] ^= 1;
  ASSERT_OK(Reopen());
  EXPECT_EQ(text_.text(), "third");
  EXPECT_THAT(store_->warnings(), ElementsAre(HasSubstr("is damaged")));
}

TEST_F(AttachmentsTest, APartNeverSeesADamagedSection) {
  ASSERT_OK(Reopen());
  for (const char* text : {"older", "newer"}) {
    text_.Set(text);
    ASSERT_OK(store_->SnapshotAgain());
  }
  std::string& bytes = files_.Bytes(NewestSnapshot());
  bytes[bytes.find("newer")] = 'f';
  ASSERT_OK(Reopen());
  EXPECT_EQ(text_.text(), "older");
}

TEST_F(AttachmentsTest, ASectionThatIsUnknownOrRefusedCostsNoEdge) {
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("a", "b"));
  text_.Set(std::string(TextPart::kRefused));
  nodes_.nodes = {0};
  ASSERT_OK(store_->Snapshot());
  options_.attachments.parts = {&text_};
  ASSERT_OK(Reopen());
  EXPECT_EQ(Edges(), NamedEdges({{"a", "b"}}));
  EXPECT_THAT(store_->warnings(), ElementsAre(HasSubstr("the text starts afresh")));
}

TEST_F(AttachmentsTest, ReadStateServesThemToo) {
  options_.dir = testing::TempDir() + "linkcast-XXXXXX";
  ASSERT_NE(mkdtemp(options_.dir.data()), nullptr);
  options_.files = &FileSystem::Real();
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("a", "b"));
  nodes_.nodes = {1};
  ASSERT_OK(store_->Snapshot());
  ASSERT_OK(Add("b", "c"));

  NodesPart reader;
  heard_.clear();
  ASSERT_OK(ReadState(options_.dir, {.parts = {&reader}, .feed = &feed_}).status());
  EXPECT_THAT(reader.nodes, ElementsAre(1));
  EXPECT_THAT(heard_, ElementsAre(Heard{1, 2, 1, true}));
  std::filesystem::remove_all(options_.dir);
}

}  // namespace
}  // namespace linkcast
