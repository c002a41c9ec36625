// What the graph forgets and gives back.
#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "base/random.h"
#include "event/event_batch.h"
#include "graph/ledger.h"
#include "support/follow_model.h"

namespace linkcast {
namespace {

class GraphMemoryTest : public testing::Test {
 protected:
  void Add(Op op, const std::string& source, const std::string& target,
           const std::string& key = "") {
    batch_.Add({.op = op, .source = source, .target = target, .key = key});
    if (batch_.size() == 500) Publish();
  }
  void Unfollow(const std::string& source, const std::string& target) {
    Add(Op::kAdd, source, target);
    Add(Op::kRemove, source, target);
  }
  GraphPtr Publish() {
    std::vector<Change> changes;
    ledger_.Apply(batch_.events(), &changes);
    batch_.Clear();
    return graph_.Publish();
  }

  Graph graph_{{.idle_nodes = 100, .unused_ids = 100}};
  Ledger ledger_{graph_, EdgeMode::kEither};
  EventBatch batch_;
};

TEST_F(GraphMemoryTest, MemoryLevelsOffWhileNodesAndKeysPassThrough) {
  constexpr size_t kLiveFollows = 2000;
  constexpr size_t kFollowsPerPeriod = 20'000;
  const auto key_of = [](size_t i) {
    return (i % 2 == 0 ? "a key that is long " : "") + std::to_string(i);
  };
  std::vector<size_t> peaks(4);
  for (size_t i = 0; i < peaks.size() * kFollowsPerPeriod; ++i) {
    Add(Op::kAdd, NodeName(i + 10), NodeName(i % 3 == 0 ? i % 10 : i + 11), key_of(i));
    if (i >= kLiveFollows) Add(Op::kRemove, "", "", key_of(i - kLiveFollows));
    size_t& peak = peaks[i / kFollowsPerPeriod];
    if (i % 100 == 0) peak = std::max(peak, ledger_.Measure().held);
  }
  EXPECT_EQ(Publish()->follow_count(), kLiveFollows);
  EXPECT_LT(graph_.id_limit(), 5 * kLiveFollows);
  EXPECT_LT(peaks.back(), peaks[1] + peaks[1] / 20);
}

TEST_F(GraphMemoryTest, OnlyUnfollowsBetweenIdleNodesGiveWayToOthersOfThatKind) {
  Add(Op::kAdd, "ann", "bob");
  Unfollow("ann", "gone");
  Unfollow("left", "gone too");
  Add(Op::kBlock, "blocker", "blocked");
  Add(Op::kDismiss, "dismisser", "dismissed");
  Add(Op::kHideNode, "hidden", "");
  const auto is_known = [&](std::string_view name) { return Publish()->FindAny(name).has_value(); };

  for (size_t i = 0; i < 98; i += 2) Unfollow(NodeName(i), NodeName(i + 1));
  EXPECT_TRUE(is_known("left"));
  for (size_t i = 100; i < 1000; i += 2) Unfollow(NodeName(i), NodeName(i + 1));
  EXPECT_FALSE(is_known("left"));
  EXPECT_TRUE(is_known("gone"));
  for (size_t i = 1000; i < 2000; ++i) Unfollow(NodeName(i), "bob");
  EXPECT_FALSE(is_known("gone"));
  for (const char* name : {"blocker", "blocked", "dismisser", "dismissed", "hidden"}) {
    EXPECT_TRUE(is_known(name)) << name;
  }
}

TEST_F(GraphMemoryTest, BlocksHaveNoBound) {
  constexpr size_t kBlocks = 3000;
  for (size_t i = 0; i < kBlocks; ++i) Add(Op::kBlock, "ann", NodeName(i));
  const GraphPtr graph = Publish();
  for (size_t i = 0; i < kBlocks; ++i) {
    ASSERT_TRUE(graph->IsExcluded(*graph->FindAny(NodeName(i)), *graph->FindAny("ann")));
  }
}

// The lists all outgrow each size at about the same time, so the last are moved to fill pages.
TEST_F(GraphMemoryTest, ListsThatAreMovedKeepTheirContentsAndOrder) {
  constexpr NodeId kNodes = 20'000;
  Random random(1);
  for (NodeId node = 0; node < kNodes; ++node) graph_.Intern(std::to_string(node));
  std::vector<std::vector<NodeId>> followed(kNodes);
  for (size_t i = 0; i < size_t{12} * kNodes; ++i) {
    const auto u = static_cast<NodeId>(random.Below(kNodes / 2));
    const auto v = static_cast<NodeId>(kNodes / 2 + random.Below(kNodes / 2));
    if (graph_.AddEdge(u, v)) followed[u].push_back(v);
    if (i % 1000 == 0) graph_.Publish();
  }
  const GraphPtr graph = graph_.Publish();
  for (NodeId u = 0; u < kNodes; ++u) ASSERT_EQ(Pointing(graph->Contacts(u), HasOut), followed[u]);
}

TEST(BlockPoolTest, MovingStragglersEmptiesPages) {
  constexpr size_t kBytes = 56;
  BlockPool pool;
  std::vector<void*> blocks(50'000);
  for (void*& block : blocks) block = pool.Allocate(kBytes);
  EXPECT_FALSE(pool.IsSparse() || pool.IsStraggler(blocks.front()));
  Random(1).Shuffle(std::span(blocks));
  for (; blocks.size() > 5000; blocks.pop_back()) pool.Release(blocks.back(), kBytes);
  EXPECT_TRUE(pool.IsSparse());
  for (void*& block : blocks) {
    if (pool.IsStraggler(block)) pool.Release(std::exchange(block, pool.Allocate(kBytes)), kBytes);
  }
  EXPECT_FALSE(pool.IsSparse());
}

}  // namespace
}  // namespace linkcast
