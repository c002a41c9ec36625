#include "kafka/merge.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <tuple>
#include <vector>

#include "base/random.h"

namespace linkcast {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

// Partitions whose messages arrive only when the test says so.
class FakeLanes final : public Lanes {
 public:
  explicit FakeLanes(size_t count) : lanes_(count) {}

  void Write(size_t lane, int64_t time_ms, int64_t skipped_offsets = 0) {
    lanes_[lane].end += skipped_offsets;
    lanes_[lane].items.push_back({.offset = lanes_[lane].end++, .time_ms = time_ms});
  }
  void WriteNotice(size_t lane, Fetched::Kind kind, int64_t skipped_offsets = 0) {
    lanes_[lane].end += skipped_offsets;
    lanes_[lane].items.push_back({.kind = kind, .offset = lanes_[lane].end});
  }
  void Deliver(size_t lane, size_t count = 1000) {
    lanes_[lane].arrived = std::min(lanes_[lane].arrived + count, lanes_[lane].items.size());
  }
  int64_t end(size_t lane) const { return lanes_[lane].end; }
  size_t size() const { return lanes_.size(); }

  std::span<const Fetched> Take(size_t lane) override {
    Lane& own = lanes_[lane];
    const auto items = std::span(own.items).first(own.arrived).subspan(own.taken);
    own.held.assign(items.begin(), items.begin() + std::min<ptrdiff_t>(std::ssize(items), 3));
    own.taken += own.held.size();
    return own.held;
  }

 private:
  struct Lane {
    std::vector<Fetched> items;
    std::vector<Fetched> held;
    size_t arrived = 0;
    size_t taken = 0;
    int64_t end = 0;
  };
  std::vector<Lane> lanes_;
};

struct Merging {
  explicit Merging(size_t count) : Merging(std::vector<Merge::Start>(count)) {}
  explicit Merging(const std::vector<Merge::Start>& starts)
      : lanes(starts.size()), merge(lanes, starts) {}

  void TellEnds() {
    for (size_t lane = 0; lane < lanes.size(); ++lane) merge.SetEnd(lane, lanes.end(lane));
  }
  // Returns the timestamps of the new messages that can be given out.
  std::vector<int64_t> Drain() {
    std::vector<int64_t> times;
    merge.Poll();
    while (const std::optional<Merge::Run> run = merge.Next()) {
      for (const Fetched& item : run->items) {
        if (run->is_notice) {
          notices.push_back(item.kind);
        } else {
          times.push_back(item.time_ms);
          order.emplace_back(run->lane, item.offset);
        }
      }
    }
    return times;
  }
  std::vector<int64_t> Round() {
    TellEnds();
    merge.Propose();
    merge.BeginRound();
    return Drain();
  }

  FakeLanes lanes;
  Merge merge;
  std::vector<std::pair<size_t, int64_t>> order;  // Lanes and offsets.
  std::vector<Fetched::Kind> notices;
};

TEST(Merge, WaitsForALateLaneButNotForAnEmptyOne) {
  Merging test(3);
  test.lanes.Write(0, 20);
  test.lanes.Write(1, 10);
  test.lanes.Deliver(0);
  EXPECT_THAT(test.Round(), IsEmpty());
  EXPECT_FALSE(test.merge.WantsRound());
  test.lanes.Deliver(1);
  EXPECT_THAT(test.Drain(), ElementsAre(10, 20));
  EXPECT_FALSE(test.merge.WantsRound());
}

TEST(Merge, GoesOnWithoutALaneThatIsPassedOver) {
  Merging test(2);
  test.lanes.Write(0, 20);
  test.lanes.Write(1, 10);
  test.lanes.Deliver(0);
  EXPECT_THAT(test.Round(), IsEmpty());
  test.merge.PassOver(1);
  EXPECT_THAT(test.Drain(), ElementsAre(20));
  EXPECT_FALSE(test.merge.WantsRound());
  test.lanes.Deliver(1);
  EXPECT_THAT(test.Round(), ElementsAre(10));
}

TEST(Merge, ATransactionMarkerAtTheEndIsPassedByTheEndNotice) {
  Merging test(2);
  test.lanes.Write(0, 10);
  test.lanes.WriteNotice(0, Fetched::kEnd, /*skipped_offsets=*/1);
  test.lanes.Write(1, 20);
  test.lanes.Deliver(0, 1);
  test.lanes.Deliver(1);
  EXPECT_THAT(test.Round(), ElementsAre(10));
  test.lanes.Deliver(0);
  EXPECT_THAT(test.Drain(), ElementsAre(20));
}

TEST(Merge, NothingAfterAnErrorIsGivenOut) {
  Merging test(1);
  test.lanes.Write(0, 10);
  test.lanes.WriteNotice(0, Fetched::kError);
  for (int i = 0; i < 5; ++i) test.lanes.Write(0, 20);
  test.lanes.Deliver(0);
  EXPECT_THAT(test.Round(), ElementsAre(10));
  EXPECT_THAT(test.Round(), IsEmpty());
  EXPECT_THAT(test.notices, ElementsAre(Fetched::kError));
}

TEST(Merge, AMessageThatIsReadAgainIsCheckedBeforeAnyNewOne) {
  Merging test({{.offset = 0, .first_new = 0}, {.offset = 0, .first_new = 1}});
  test.lanes.Write(0, 10);
  test.lanes.Write(1, 99);
  test.lanes.Deliver(0);
  EXPECT_THAT(test.Round(), IsEmpty());
  test.lanes.Deliver(1);
  EXPECT_THAT(test.Drain(), ElementsAre(10));
  EXPECT_THAT(test.notices, ElementsAre(Fetched::kMessage));
}

TEST(Merge, AFutureTimestampIsNotStarvedByABusyLane) {
  Merging test(2);
  test.lanes.Write(0, 1'000'000);
  test.lanes.Write(1, 1);
  test.lanes.Deliver(0);
  test.lanes.Deliver(1);
  test.Drain();
  test.merge.Propose();
  test.lanes.Write(1, 2);
  test.TellEnds();
  test.lanes.Write(1, 3);
  test.lanes.Deliver(1);
  test.merge.BeginRound();
  EXPECT_THAT(test.Drain(), ElementsAre(1, 2, 1'000'000));
  EXPECT_TRUE(test.merge.WantsRound());
}

// Timestamps tie and go backwards, offsets have holes, and the lanes arrive at random.
TEST(Merge, ABacklogComesOutAsIfSortedByEachLanesLatestTimestampSoFar) {
  for (uint64_t seed = 0; seed < 200; ++seed) {
    Random random(seed);
    const size_t count = 1 + random.Below(6);
    Merging test(count + 1);
    std::vector<int64_t> latest(count);
    std::vector<std::tuple<int64_t, size_t, int64_t>> sorted;
    for (int64_t i = 0; i < 100; ++i) {
      const size_t lane = random.Below(count);
      const int64_t time = i / 3 + static_cast<int64_t>(random.Below(1 + seed % 8));
      test.lanes.Write(lane, time, random.Below(4) == 0 ? 2 : 0);
      latest[lane] = std::max(latest[lane], time);
      sorted.emplace_back(latest[lane], lane, test.lanes.end(lane) - 1);
    }
    std::ranges::sort(sorted);
    std::vector<std::pair<size_t, int64_t>> expected;
    expected.reserve(sorted.size());
    for (const auto& [time, lane, offset] : sorted) expected.emplace_back(lane, offset);

    test.Round();
    for (int step = 0; step < 2000 && test.order.size() < expected.size(); ++step) {
      test.lanes.Deliver(random.Below(count), 1 + random.Below(5));
      test.Drain();
    }
    ASSERT_EQ(test.order, expected) << "seed " << seed;
  }
}

// Each lane's end is read at a moment of its own, as several brokers would, while writing goes on.
TEST(Merge, MessagesThatAreWrittenOneAfterAnotherComeOutInThatOrder) {
  constexpr size_t kLanes = 4;
  constexpr int64_t kMessages = 200;
  for (uint64_t seed = 0; seed < 100; ++seed) {
    Random random(seed);
    Merging test(kLanes);
    int64_t written = 0;
    int64_t given = 0;
    std::optional<std::vector<int64_t>> ends;  // Of the question that is under way.
    for (int step = 0; step < 20'000 && given < kMessages; ++step) {
      if (written < kMessages && random.Below(2) == 0) {
        test.lanes.Write(random.Below(kLanes), written++);
      }
      test.lanes.Deliver(random.Below(kLanes), random.Below(4));
      if (ends && ends->size() == kLanes) {
        for (size_t lane = 0; lane < kLanes; ++lane) test.merge.SetEnd(lane, (*ends)[lane]);
        test.merge.BeginRound();
        ends.reset();
      } else if (ends) {
        ends->push_back(test.lanes.end(ends->size()));
      }
      for (const int64_t time : test.Drain()) ASSERT_EQ(time, given++) << "seed " << seed;
      if (!ends && test.merge.WantsRound()) {
        test.merge.Propose();
        ends.emplace();
      }
    }
    EXPECT_EQ(given, kMessages) << "seed " << seed;
  }
}

}  // namespace
}  // namespace linkcast
