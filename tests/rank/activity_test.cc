#include "rank/activity.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <deque>
#include <map>
#include <numeric>

#include "base/random.h"

namespace linkcast {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::Not;
using Partner = std::pair<NodeId, bool>;

void NoteOne(Activity& activity, Change change) { activity.Note({&change, 1}); }

std::vector<Partner> PartnersOf(const Activity& activity, NodeId node) {
  std::vector<Partner> partners;
  for (const Touch touch : activity.RingOf(node)) partners.emplace_back(touch.other, touch.out);
  return partners;
}

std::vector<NodeId> Leaders(const Activity& activity, Activity::Board board) {
  const std::span<const NodeId> nodes = activity.board(board).nodes();
  return {nodes.begin(), nodes.end()};
}

std::vector<Change> RandomEvents(NodeId nodes, size_t count, uint64_t seed) {
  Random random(seed);
  std::vector<Change> changes;
  while (changes.size() < count) {
    const NodeId source = random.Below(nodes);
    const NodeId target = random.Below(1 + random.Below(nodes));
    const ChangeKind kind = random.Below(4) == 0 ? ChangeKind::kRepeat : ChangeKind::kFollow;
    const auto time_ms = static_cast<int64_t>(changes.size()) * 60'000;
    if (source != target) changes.push_back({source, target, time_ms, kind});
  }
  return changes;
}

std::string Saved(const Activity& activity, std::span<const NodeId> numbers) {
  std::string bytes;
  activity.Save(numbers, [&](std::string_view more) { bytes += more; });
  return bytes;
}

absl::Status RestoreFrom(std::string_view bytes, NodeId nodes, Activity& activity) {
  return activity.Restore(nodes, [&](size_t size) {
    const std::string_view taken = bytes.substr(0, size);
    bytes.remove_prefix(taken.size());
    return taken;
  });
}

TEST(ActivityTest, RingsHeatAndAgesAreThoseOfAPlainCount) {
  constexpr NodeId kNodes = 60;
  Activity activity;
  // With every node known from the start, a tick has one age throughout.
  std::vector<Change> events;
  for (NodeId node = 0; node < kNodes; node += 2) events.push_back({node, node + 1, 0});
  std::ranges::copy(RandomEvents(kNodes, 8000, 1), std::back_inserter(events));
  activity.Note(events);

  for (NodeId node = 0; node < kNodes; ++node) {
    std::deque<Partner> ring;
    std::array<double, 4> heat_in{};
    size_t last_out = 0;
    for (size_t i = 0; i < events.size(); ++i) {
      const Change& event = events[i];
      if (event.source != node && event.target != node) continue;
      const Partner partner = {event.source ^ event.target ^ node, event.source == node};
      std::erase(ring, partner);
      ring.push_front(partner);
      ring.resize(std::min(ring.size(), kRingSize));
      if (partner.second) last_out = i;
      if (partner.second || event.kind != ChangeKind::kFollow) continue;
      const double age = static_cast<double>(events.size() - 1 - i) / kNodes;
      for (size_t scale = 0; scale < 4; ++scale) {
        heat_in[scale] += std::exp2(-age / kHalfLives[scale]);
      }
    }
    EXPECT_THAT(PartnersOf(activity, node), testing::ElementsAreArray(ring));
    const NodeActivity found = activity.Of(node);
    for (size_t scale = 0; scale < 4; ++scale) {
      EXPECT_NEAR(found.heat_in[scale], heat_in[scale], 0.02 * heat_in[scale] + 1e-3);
    }
    const auto ticks = static_cast<double>(events.size() - 1 - last_out);
    EXPECT_NEAR(found.age_out, ticks / kNodes, 1e-3);
    EXPECT_NEAR(found.minutes_out, ticks, 1e-2);
  }
  EXPECT_EQ(Leaders(activity, Activity::kActive).front(), events.back().source);
}

TEST(ActivityTest, ANewFavouriteTrendsBeforeAnOldOneIsForgotten) {
  Activity activity;
  for (NodeId fan = 10; fan < 60; ++fan) NoteOne(activity, {fan, 1, 0});
  for (NodeId fan = 10; fan < 50; ++fan) NoteOne(activity, {fan, fan + 100, 0});
  for (NodeId fan = 10; fan < 15; ++fan) NoteOne(activity, {fan, 2, 0});
  EXPECT_EQ(Leaders(activity, Activity::kTrendingFast).front(), 2);
  EXPECT_EQ(Leaders(activity, Activity::kTrendingLong).front(), 1);
}

TEST(ActivityTest, HistoryLeavesNoTrace) {
  Activity activity;
  NoteOne(activity, {.source = 1, .target = 2, .time_ms = 0, .history = true});
  EXPECT_FALSE(activity.Knows(1));
  EXPECT_EQ(activity.MemoryBytes(), 0);
}

TEST(ActivityTest, NothingOfARemovedNodeReachesTheNextOwnerOfItsId) {
  Activity activity;
  // Node 0 has more partners than its ring holds, so it no longer knows who remembers it.
  for (NodeId other = 1; other <= 2 * kRingSize; ++other) NoteOne(activity, {other, 0, 0});
  NoteOne(activity, {.source = 0, .kind = ChangeKind::kNodeRemoved});
  EXPECT_FALSE(activity.Knows(0));
  EXPECT_THAT(PartnersOf(activity, 2 * kRingSize), IsEmpty());
  EXPECT_THAT(Leaders(activity, Activity::kTrendingLong), Not(Contains(0)));

  NoteOne(activity, {.source = 0, .kind = ChangeKind::kIdReleased});
  NoteOne(activity, {0, 500, 0});
  EXPECT_THAT(PartnersOf(activity, 1), IsEmpty());
  EXPECT_THAT(PartnersOf(activity, 0), ElementsAre(Partner{500, true}));
  EXPECT_EQ(activity.Of(0).age_in, NodeActivity::kNever);
}

TEST(ActivityTest, ManyNodesTakeUnder128BytesEachAndTheBusyKeepTheirRings) {
  constexpr NodeId kNodes = 100'000;
  std::vector<Change> events;
  for (NodeId node = 2; node + 1 < kNodes; node += 2) {
    events.push_back({node, node + 1, 0});
    if (node % 1000 == 0) events.push_back({0, node, 0});
  }
  Activity activity;
  activity.Note(events);
  EXPECT_LE(activity.MemoryBytes(), size_t{128} * kNodes);
  EXPECT_EQ(activity.RingOf(0).size(), kRingSize);
  EXPECT_THAT(PartnersOf(activity, 3), IsEmpty());
  EXPECT_THAT(PartnersOf(activity, kNodes - 1), ElementsAre(Partner{kNodes - 2, false}));
}

TEST(ActivityTest, ItIsRestoredUnderNewNumbersWithoutTheNodesLeftOut) {
  constexpr NodeId kNodes = 40;
  Activity original;
  original.Note(RandomEvents(kNodes, 2000, 2));
  std::vector<NodeId> numbers(kNodes);
  std::iota(numbers.rbegin(), numbers.rend(), 0);
  Activity restored;
  ASSERT_TRUE(RestoreFrom(Saved(original, numbers), kNodes, restored).ok());
  EXPECT_EQ(restored.Of(numbers[5]).minutes_in, original.Of(5).minutes_in);
  EXPECT_EQ(restored.Of(numbers[5]).heat_out[2], original.Of(5).heat_out[2]);
  // The numbering is its own inverse, so a second round gives the original's bytes.
  Activity twice;
  ASSERT_TRUE(RestoreFrom(Saved(restored, numbers), kNodes, twice).ok());
  std::iota(numbers.begin(), numbers.end(), 0);
  EXPECT_EQ(Saved(twice, numbers), Saved(original, numbers));

  numbers[0] = kNoNode;
  ASSERT_TRUE(RestoreFrom(Saved(original, numbers), kNodes, restored).ok());
  EXPECT_FALSE(restored.Knows(0));
  ASSERT_THAT(PartnersOf(original, 1), Contains(testing::Key(0)));
  EXPECT_THAT(PartnersOf(restored, 1), Not(Contains(testing::Key(0))));
}

TEST(ActivityTest, DamagedBytesAreRefusedOrGiveSomethingUsable) {
  constexpr NodeId kNodes = 12;
  Activity original;
  original.Note(RandomEvents(kNodes, 100, 3));
  std::vector<NodeId> numbers(kNodes);
  std::iota(numbers.begin(), numbers.end(), 0);
  const std::string bytes = Saved(original, numbers);
  Random random(4);
  Activity activity;
  for (int round = 0; round < 1000; ++round) {
    EXPECT_FALSE(RestoreFrom(bytes.substr(0, random.Below(bytes.size())), kNodes, activity).ok());
    EXPECT_FALSE(activity.Knows(0));
    std::string damaged = bytes;
    damaged[random.Below(bytes.size())] = static_cast<char>(random.Next());
    if (!RestoreFrom(damaged, kNodes, activity).ok()) continue;
    activity.Note(RandomEvents(kNodes, 5, round));
    for (NodeId node = 0; node < kNodes; ++node) {
      for (const Touch touch : activity.RingOf(node)) ASSERT_LT(touch.other, kNodes);
    }
  }
}

TEST(StreamClockTest, AbsurdTimesMoveNothingAndARealJumpIsFollowed) {
  constexpr int64_t kYear = int64_t{365} * 24 * 3600;
  StreamClock clock;
  std::vector<int64_t> shown;
  for (const int64_t second : {int64_t{100}, int64_t{101}, INT64_MAX / 1000, int64_t{102},
                               INT64_MIN / 1000, int64_t{103}, kYear, kYear + 1, kYear + 2}) {
    clock.Hear(second * 1000);
    shown.push_back(clock.seconds());
  }
  EXPECT_THAT(shown, ElementsAre(100, 101, 100, 102, 101, 103, 103, 103, kYear + 2));
}

}  // namespace
}  // namespace linkcast
