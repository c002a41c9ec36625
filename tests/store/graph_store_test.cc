// The store while it runs: group commit, snapshots beside ingest, and limits.
#include <atomic>
#include <filesystem>
#include <future>
#include <thread>

#include "store/read_state.h"
#include "store/store_fixture.h"

namespace linkcast {
namespace {

// Holds up the first call of one kind until Release().
class Stall {
 public:
  Stall(MemoryFileSystem& files, std::string_view kind) {
    files.fails = [this, kind](std::string_view call, const std::string&) {
      if (call == kind && calls++ == 0) {
        reached_.set_value();
        released_.get_future().wait();
      }
      return false;
    };
  }
  void WaitUntilReached() { reached_.get_future().wait(); }
  void Release() { released_.set_value(); }

  std::atomic<int> calls = 0;

 private:
  std::promise<void> reached_;
  std::promise<void> released_;
};

TEST_F(StoreTest, WaitingCallsShareOneSyncAndTheOverflowIsShed) {
  options_.max_queued_events = 5;
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("a", "b"));
  Stall stall(files_, "sync");
  std::atomic<int> shed = 0;
  std::vector<std::jthread> callers;
  for (int caller = 0; caller < 8; ++caller) {
    callers.emplace_back([&, caller] {
      const absl::Status status = Add("hub", std::to_string(caller));
      if (status.ok()) return;
      EXPECT_TRUE(absl::IsResourceExhausted(status)) << status;
      ++shed;
      shed.notify_one();
    });
    if (caller == 0) stall.WaitUntilReached();
  }
  for (int seen = 0; seen < 3; seen = shed) shed.wait(seen);
  EXPECT_EQ(Edges().size(), 1) << "visible before it was durable";
  stall.Release();
  callers.clear();
  EXPECT_EQ(stall.calls, 2);
  files_.fails = nullptr;
  ASSERT_OK(Reopen());
  EXPECT_EQ(Edges().size(), 6);
}

TEST_F(StoreTest, IngestGoesOnWhileASnapshotIsWritten) {
  ASSERT_OK(Reopen());
  ASSERT_OK(Add("a", "b"));
  Stall stall(files_, "create");
  std::jthread snapshot([&] { ASSERT_OK(store_->Snapshot()); });
  stall.WaitUntilReached();
  EXPECT_TRUE(Ingest({.op = Op::kRemove, .source = "a", .target = "b"}).ok());
  EXPECT_TRUE(Add("c", "d").ok());
  stall.Release();
  snapshot.join();
  files_.fails = nullptr;
  ASSERT_OK(files_.Remove(LogPath("state", 1)));
  ASSERT_OK(files_.Remove(LogMarkerPath("state", 1)));
  ASSERT_OK(Reopen());
  EXPECT_EQ(Edges(), NamedEdges({{"a", "b"}}));
}

TEST_F(StoreTest, AnUnchangedOrCancelledSnapshotLeavesNoFile) {
  ASSERT_OK(Reopen());
  const std::vector<SnapshotName> before = Files().snapshots;
  ASSERT_OK(store_->Snapshot());
  store_->ApplyConsumed({}, "position", false);
  EXPECT_TRUE(absl::IsCancelled(store_->Snapshot([] { return true; })));
  EXPECT_EQ(files_.List("state")->size(), 2);
  EXPECT_EQ(Files().snapshots, before);
  ASSERT_OK(store_->Snapshot());
  EXPECT_NE(Files().snapshots, before);
}

TEST_F(StoreTest, ABadEventOrAClosedStoreIsRefused) {
  ASSERT_OK(Reopen());
  EXPECT_TRUE(absl::IsInvalidArgument(Add("a", "\xff")));
  store_->Close();
  EXPECT_TRUE(absl::IsUnavailable(Add("a", "b")));
  ASSERT_OK(Reopen());
  EXPECT_TRUE(Edges().empty());
}

TEST_F(StoreTest, OtherMemoryCountsTowardsTheLimit) {
  size_t other = 0;
  options_.memory_limit_bytes = size_t{1} << 30;
  options_.other_bytes = [&] { return other; };
  ASSERT_OK(Reopen());
  other = options_.memory_limit_bytes;
  EXPECT_THAT(Add("a", "b"), FailsWith("memory limit"));
  other = 0;
  ASSERT_OK(Add("a", "b"));
}

TEST_F(StoreTest, APauseThatPinnedVersionsCausedEndsWhenTheyAreLetGo) {
  EventBatch batch;
  for (int node = 0; node < 20'000; ++node) {
    batch.Add({.source = std::to_string(node), .target = std::to_string(node + 1)});
  }
  options_.dir = "";
  ASSERT_OK(Reopen());
  ASSERT_OK(store_->Ingest(batch.events()).status());
  options_.memory_limit_bytes = 3 * store_->Status().memory_bytes;
  ASSERT_OK(Reopen());
  ASSERT_OK(store_->Ingest(batch.events()).status());

  std::vector<GraphPtr> pinned;
  absl::Status status;
  while ((status = Add("hub", std::to_string(pinned.size()))).ok() && pinned.size() < 1000) {
    pinned.push_back(store_->Pin());
  }
  EXPECT_THAT(status, FailsWith("memory limit"));
  ASSERT_OK(Ingest({.op = Op::kRemove, .source = "0", .target = "1"}));
  pinned.clear();
  ASSERT_OK(Add("hub", "again"));
  EXPECT_FALSE(store_->Status().at_memory_limit);
}

TEST_F(StoreTest, AFolderCanBeReadButNotOpenedTwiceWhileItIsWritten) {
  std::string parent = testing::TempDir() + "linkcast-XXXXXX";
  ASSERT_NE(mkdtemp(parent.data()), nullptr);
  EXPECT_THAT(ReadState(parent).status(), FailsWith("holds no linkcast state"));
  options_ = {.dir = parent + "/new/state/"};
  ASSERT_OK(Reopen());
  EXPECT_THAT(GraphStore::Open(options_).status(), FailsWith("in use by another linkcast"));

  std::atomic<size_t> acknowledged = 0;
  {
    const std::jthread writer([&](const std::stop_token& stop) {
      for (; !stop.stop_requested(); ++acknowledged) {
        EXPECT_TRUE(Add("hub", std::to_string(acknowledged)).ok());
      }
    });
    const std::jthread snapshots([&](const std::stop_token& stop) {
      for (; !stop.stop_requested(); std::this_thread::yield()) {
        EXPECT_TRUE(store_->Snapshot().ok());
      }
    });
    while (store_->Status().snapshots_written < 30) {
      const size_t at_least = acknowledged;
      const absl::StatusOr<StoredState> state = ReadState(options_.dir);
      ASSERT_OK(state.status());
      ASSERT_GE(state->graph->edge_count(), at_least);
    }
  }
  ASSERT_OK(Reopen());
  EXPECT_EQ(Edges().size(), acknowledged);
  std::filesystem::remove_all(parent);
}

}  // namespace
}  // namespace linkcast
