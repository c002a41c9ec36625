#include "rank/walks.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "rank/candidates.h"
#include "rank/stream_fixture.h"

namespace linkcast {
namespace {

TEST(BestSlotsTest, ItPicksWhatASortWould) {
  Random random(1);
  const std::array<Float4, 2> masks = {Float4{1, 1, 1, 1}, Float4{0, 1, 0, 1}};
  BestSlots best;
  for (const size_t count : {0, 1, 31, 33, 64, 65, 700, 5000}) {
    std::vector<Float4> rows(count);
    std::vector<uint8_t> kinds(count);
    for (size_t slot = 0; slot < count; ++slot) {
      // The lanes have no ties, many ties, mostly zeros, and one value.
      rows[slot] = Float4{static_cast<float>(random.Unit()), static_cast<float>(random.Below(5)),
                          random.Below(200) == 0 ? 1.f : 0, 1};
      kinds[slot] = random.Below(2);
    }
    best.Pick(rows, kinds.data(), masks);
    for (size_t lane = 0; lane < 4; ++lane) {
      std::vector<ScoredSlot> sorted;
      for (uint32_t slot = 0; slot < count; ++slot) {
        const float score = rows[slot][lane] * masks[kinds[slot]][lane];
        if (score > 0) sorted.push_back({score, slot});
      }
      std::ranges::stable_sort(sorted, std::greater(), &ScoredSlot::score);
      sorted.resize(std::min(sorted.size(), kBestSlots));
      EXPECT_THAT(sorted, testing::UnorderedElementsAreArray(best[lane].begin(), best[lane].end()));
      EXPECT_EQ(best.highest()[lane], sorted.empty() ? 0 : sorted.front().score);
    }
  }
}

// The graph is small enough for no walk to be cut short. One Walks serves every user in turn.
TEST(WalksTest, TheSumsAreThoseOfPlainLoopsOverAllPaths) {
  constexpr NodeId kNodes = 60;
  for (const EdgeMode mode : {EdgeMode::kUndirected, EdgeMode::kEither, EdgeMode::kMutual}) {
    LiveGraph live(mode, kNodes);
    Random random(2);
    live.AddSkewedFollows(random, 400);
    const GraphPtr graph = live.graph.Publish();
    const auto touching = [&](NodeId a, NodeId b) {
      return graph->Follows(a, b) || graph->Follows(b, a);
    };
    Walks walks;
    for (NodeId u = 0; u < kNodes; u += 3) {
      walks.Run(*graph, live.activity, u);
      for (NodeId v = 0; v < kNodes; ++v) {
        if (v == u) continue;
        double paths = 0;
        double allocation = 0;
        double same_targets = 0;
        for (NodeId z = 0; z < kNodes; ++z) {
          if (!touching(u, z) || !touching(z, v)) continue;
          paths += 1;
          allocation += 1.0 / graph->ContactCount(z);
          if (graph->Follows(u, z) && graph->Follows(v, z)) {
            same_targets += 1 / std::sqrt(graph->ContactCount(z));
          }
        }
        double by_place = 0;
        for (size_t near = 0; const Touch z : live.activity.RingOf(u)) {
          for (size_t far = 0; const Touch end : live.activity.RingOf(z.other)) {
            const double weight = 16.0 / ((4 + near) * (4 + far++));
            if (end.other == v) by_place += weight / std::pow(graph->ContactCount(z.other), 0.25);
          }
          ++near;
        }
        const Slot slot = walks.SlotOf(v);
        ASSERT_EQ(walks.contact_sums(slot)[0], paths);
        ASSERT_NEAR(walks.contact_keys(slot)[kResourceAllocation], allocation, 1e-4);
        ASSERT_NEAR(walks.contact_keys(slot)[kSameTargets], same_targets, 1e-4);
        ASSERT_NEAR(walks.ring_sums(slot).by_age[3], by_place, 1e-4);
      }
    }
  }
}

TEST(WalksTest, AUserWithThousandsOfContactsGetsNoneOfThemAsAStranger) {
  constexpr NodeId kNodes = 6000;
  LiveGraph live(EdgeMode::kEither, kNodes);
  for (NodeId other = 1; other < 5000; ++other) live.Apply(Op::kAdd, 0, other);
  Random random(3);
  live.AddSkewedFollows(random, 20'000);
  const GraphPtr graph = live.graph.Publish();
  Walks walks;
  walks.Run(*graph, live.activity, 0);
  std::vector<NodeId> candidates;
  FindCandidates(walks, candidates);
  EXPECT_GT(candidates.size(), 10);
  EXPECT_EQ(std::set(candidates.begin(), candidates.end()).size(), candidates.size());
  for (const NodeId candidate : candidates) {
    EXPECT_TRUE(candidate != 0 && !graph->Follows(0, candidate)) << candidate;
    EXPECT_EQ(walks.RelationOf(candidate) == Relation::kFollower, graph->Follows(candidate, 0));
  }
}

TEST(WalksTest, ActivityThatIsAheadOfTheGraphNominatesNoUnknownNode) {
  LiveGraph live(EdgeMode::kEither, 3);
  live.Apply(Op::kAdd, 0, 1);
  live.Apply(Op::kAdd, 2, 1);
  const GraphPtr old = live.graph.Publish();
  InternNumbers(live.graph, 5000);
  live.Apply(Op::kAdd, 4999, 0);
  live.Apply(Op::kAdd, 4998, 1);
  Walks walks;
  std::vector<NodeId> candidates;
  walks.Run(*old, live.activity, 0);
  FindCandidates(walks, candidates);
  EXPECT_THAT(candidates, testing::ElementsAre(2));
  walks.Run(*old, live.activity, 4998);
  FindCandidates(walks, candidates);
  EXPECT_THAT(candidates, testing::UnorderedElementsAre(0, 2));
}

}  // namespace
}  // namespace linkcast
