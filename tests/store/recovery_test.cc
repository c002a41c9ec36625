// What a restart makes of whole, damaged and missing files.
#include "store/snapshot.h"
#include "store/store_fixture.h"

namespace linkcast {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr size_t kSealBytes = 8;

class RecoveryTest : public StoreTest {
 protected:
  // Leaves a-b in the older snapshot, b-c in the newer, and c-d and d-e in the last log file.
  void SetUp() override {
    ASSERT_OK(Reopen());
    ASSERT_OK(Add("a", "b"));
    ASSERT_OK(store_->Snapshot());
    ASSERT_OK(Add("b", "c"));
    ASSERT_OK(store_->Snapshot());
    ASSERT_OK(Add("c", "d"));
    last_record_ = files_.Bytes(log_).size();
    ASSERT_OK(Add("d", "e"));
  }

  const NamedEdges all_ = {{"a", "b"}, {"b", "c"}, {"c", "d"}, {"d", "e"}};
  const std::string log_ = LogPath("state", 2);
  size_t last_record_ = 0;
};

TEST_F(RecoveryTest, KeepsTwoSnapshotsAndTheLogSinceTheOlder) {
  EXPECT_THAT(Files().snapshots, ElementsAre(SnapshotName{3, 1}, SnapshotName{4, 2}));
  EXPECT_THAT(Files().logs, ElementsAre(1, 2));
  ASSERT_OK(Reopen());
  EXPECT_EQ(Edges(), all_);
  EXPECT_EQ(store_->Pin()->version(), 4);
  EXPECT_THAT(store_->warnings(), IsEmpty());
}

TEST_F(RecoveryTest, DropsATailTornAnywhere) {
  const std::string whole = files_.Bytes(log_);
  for (size_t size = last_record_ + 1; size < whole.size() - kSealBytes; ++size) {
    files_.Bytes(log_) = whole.substr(0, size);
    ASSERT_OK(Reopen());
    EXPECT_EQ(Edges().size(), 3);
    EXPECT_THAT(store_->warnings(), ElementsAre(HasSubstr("torn")));
  }
  ASSERT_OK(Add("x", "y"));
  ASSERT_OK(Reopen());
  EXPECT_EQ(Edges(), NamedEdges({{"a", "b"}, {"b", "c"}, {"c", "d"}, {"x", "y"}}));
}

TEST_F(RecoveryTest, ReportsDamageToAnyByteOfAnAcknowledgedRecord) {
  std::string& bytes = files_.Bytes(log_);
  for (size_t at = 0; at < bytes.size(); ++at) {
    const size_t start = at < last_record_ ? 0 : last_record_;
    const size_t end = at < last_record_ ? last_record_ : bytes.size();
    bytes[at] ^= 0x10;
    if (at < end - kSealBytes) {
      EXPECT_THAT(Reopen(), FailsWith(fmt::format("{} is damaged at byte {} ", log_, start))) << at;
    } else {
      ASSERT_OK(Reopen());
      EXPECT_EQ(Edges(), all_);
    }
    bytes[at] ^= 0x10;
  }
}

TEST_F(RecoveryTest, ReportsALogFileThatIsShortOrMissing) {
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("e", "f"));
  files_.Bytes(log_).resize(last_record_);
  EXPECT_THAT(Reopen(), FailsWith(log_ + " is damaged"));
  ASSERT_OK(files_.Remove(log_));
  EXPECT_THAT(Reopen(), FailsWith(log_ + " is missing"));
}

TEST_F(RecoveryTest, ReportsThatTheNewestLogFileIsMissingUntilItsMarkerGoesToo) {
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("e", "f"));
  EXPECT_THAT(Files().log_markers, ElementsAre(4));
  ASSERT_OK(files_.Remove(LogPath("state", 4)));
  EXPECT_THAT(Reopen(), FailsWith(LogPath("state", 4) + " is missing"));
  ASSERT_OK(files_.Remove(LogMarkerPath("state", 4)));
  ASSERT_OK(Reopen());
  EXPECT_EQ(Edges(), all_);
}

TEST_F(RecoveryTest, FallsBackWhicheverByteOfTheNewestSnapshotIsDamagedOrCutOff) {
  const std::string path = NewestSnapshot();
  const std::string whole = files_.Bytes(path);
  for (size_t at = 0; at < whole.size(); ++at) {
    std::string flipped = whole;
    flipped[at] ^= 1;
    for (const std::string& damaged : {flipped, whole.substr(0, at)}) {
      if (damaged == flipped && at >= 8 && at < 12) continue;  // That reads as a newer format.
      files_.Bytes(path) = damaged;
      ASSERT_OK(Reopen()) << at;
      EXPECT_EQ(Edges(), all_);
      EXPECT_THAT(store_->warnings(), ElementsAre(HasSubstr(path + " is damaged")));
      EXPECT_EQ(files_.Bytes(path + kDamagedSuffix), damaged);
    }
  }
  ASSERT_OK(store_->Snapshot());
  EXPECT_THAT(Files().snapshots, ElementsAre(SnapshotName{3, 1}, SnapshotName{5, 4}));
}

TEST_F(RecoveryTest, DoesNotFallBackWithoutTheLog) {
  files_.Bytes(NewestSnapshot()).pop_back();
  for (const uint64_t start : Files().logs) ASSERT_OK(files_.Remove(LogPath("state", start)));
  ASSERT_OK(files_.Remove(LogMarkerPath("state", 2)));
  EXPECT_THAT(Reopen(), FailsWith("the log that could replace it is missing"));
}

TEST_F(RecoveryTest, RefusesToStartWithNoWholeSnapshotAndChangesNothing) {
  const FolderListing before = Files();
  for (const SnapshotName name : before.snapshots) files_.Bytes(SnapshotPath("state", name)) += "x";
  EXPECT_THAT(Reopen(), FailsWith("No whole snapshot is left"));
  EXPECT_EQ(Files(), before);
  for (const SnapshotName name : before.snapshots) {
    ASSERT_OK(files_.Remove(SnapshotPath("state", name)));
  }
  EXPECT_THAT(Reopen(), FailsWith("No whole snapshot is left"));
}

TEST_F(RecoveryTest, RefusesANewerFormat) {
  files_.Bytes(NewestSnapshot())[8] = 3;
  EXPECT_THAT(Reopen(), FailsWith("version 3, newer than"));
}

TEST_F(RecoveryTest, RefusesSettingsThatConflict) {
  options_.resume = [](std::string_view, bool) { return InvalidArgument("pass --edges either"); };
  EXPECT_THAT(Reopen(), FailsWith("cannot go on from state: pass --edges either"));
}

TEST_F(StoreTest, ASnapshotKeepsThePositionSettingsCountsAndRecords) {
  options_.edges = EdgeMode::kMutual;
  options_.settings = "as first given";
  ASSERT_OK(Reopen());
  EventBatch batch;
  batch.Add({.source = "a", .target = "b", .key = "row 1"});
  batch.Add({.source = "b", .target = "a", .key = "row 2"});
  batch.Add({.source = "c", .target = "a", .key = "row 3"});
  batch.CountRejected();
  const std::string position("any\0bytes", 9);
  store_->ApplyConsumed(batch, position, false);
  ASSERT_OK(store_->Snapshot());

  options_.settings = "";
  options_.resume = [](std::string_view stored, bool has_keys) {
    EXPECT_EQ(stored, "as first given");
    EXPECT_TRUE(has_keys);
    return std::string(stored);
  };
  ASSERT_OK(Reopen());
  EXPECT_EQ(store_->SourcePosition(), position);
  EXPECT_EQ(store_->Status().counts, (EventCounts{.added = 3, .rejected = 1}));
  ASSERT_OK(Ingest({.op = Op::kRemove, .key = "row 2"}));
  ASSERT_OK(Add("a", "c"));
  ASSERT_OK(Reopen());
  EXPECT_EQ(Edges(), NamedEdges({{"a", "c"}}));
}

TEST_F(StoreTest, ARestoredGraphForgetsNamesWithoutEdges) {
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("gone", "a"));
  ASSERT_OK(Add("a", "b"));
  ASSERT_OK(Ingest({.op = Op::kRemoveNode, .source = "gone"}));
  ASSERT_OK(store_->Snapshot());
  ASSERT_OK(Reopen());
  EXPECT_EQ(store_->Pin()->id_limit(), 2);
  EXPECT_EQ(store_->Pin()->version(), 3);
  EXPECT_EQ(Edges(), NamedEdges({{"a", "b"}}));
}

TEST_F(StoreTest, AHubLargerThanTheReadBufferComesBack) {
  ASSERT_OK(Reopen());
  EventBatch batch;
  for (int leaf = 0; leaf < 70'000; ++leaf) {
    batch.Add({.source = "hub", .target = std::to_string(leaf)});
  }
  store_->ApplyConsumed(batch, {}, false);
  ASSERT_OK(store_->Snapshot());
  ASSERT_OK(Reopen());
  const GraphPtr graph = store_->Pin();
  EXPECT_EQ(graph->edge_count(), 70'000);
  for (const Event& event : batch.events()) {
    ASSERT_TRUE(graph->HasEdge(*graph->Find("hub"), *graph->Find(event.target)));
  }
}

TEST(SnapshotTest, RefusesListsThatAreNotASimpleGraphThoughTheChecksumIsRight) {
  const auto read = [](const std::vector<std::vector<NodeId>>& lists) {
    State state({});
    for (const char* name : {"a", "b", "c"}) state.graph.Intern(name);
    for (NodeId node = 0; node < 3; ++node) state.graph.RestoreContacts(node, lists[node]);
    state.graph.FinishRestore(1);
    StringFile file;
    EXPECT_TRUE(WriteSnapshot({{}, state.graph.Publish(), state.ledger.TakeSnapshot()}, file).ok());
    return ReadSnapshot(file).status();
  };
  ASSERT_OK(read({{1, 2}, {0}, {0}}));
  EXPECT_THAT(read({{1}, {2}, {0}}), FailsWith("only one end"));
  EXPECT_THAT(read({{1, 1, 2}, {0, 0}, {0}}), FailsWith("impossible"));
  EXPECT_THAT(read({{0, 1, 2}, {0}, {0}}), FailsWith("impossible"));
}

TEST_F(StoreTest, ASeedFillsOnlyAnEmptyStateAndSurvivesTheLossOfASnapshot) {
  ASSERT_OK(Reopen());
  const auto seed = [&](std::string_view node, const absl::Status& outcome) {
    options_.seed = [=](const auto& sink) {
      EventBatch batch;
      batch.Add({.source = "a", .target = node});
      sink(batch);
      return outcome;
    };
    return Reopen();
  };
  EXPECT_THAT(seed("b", InvalidArgument("bad line")), FailsWith("bad line"));
  ASSERT_OK(seed("c", absl::OkStatus()));
  files_.Bytes(NewestSnapshot()).clear();
  ASSERT_OK(seed("d", absl::OkStatus()));
  EXPECT_EQ(Edges(), NamedEdges({{"a", "c"}}));
}

TEST_F(StoreTest, NewSettingsStartOverIfTheOldOnesGaveNoEdge) {
  options_.settings = "misspelt";
  ASSERT_OK(Reopen());
  EventBatch batch;
  batch.CountRejected();
  store_->ApplyConsumed(batch, "position", false);
  ASSERT_OK(store_->Snapshot());
  ASSERT_OK(Reopen());
  EXPECT_THAT(store_->SourcePosition(), IsEmpty()) << "a flag that is not stored may have changed";
  store_->ApplyConsumed({}, "position", false);
  ASSERT_OK(store_->Snapshot());
  ASSERT_OK(Reopen());
  EXPECT_EQ(store_->SourcePosition(), "position");
  options_.settings = "right";
  ASSERT_OK(Reopen());
  EXPECT_THAT(store_->SourcePosition(), IsEmpty());
}

}  // namespace
}  // namespace linkcast
