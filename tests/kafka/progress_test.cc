#include "kafka/progress.h"

#include <gmock/gmock.h>

namespace linkcast {
namespace {

using namespace std::chrono_literals;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

using Partitions = std::vector<std::optional<PartitionView>>;

constexpr PartitionId kFirst{0, 0};
constexpr PartitionId kSecond{0, 1};

std::optional<PartitionView> Offsets(int64_t low, int64_t high, int32_t leader = 1) {
  return PartitionView{leader, low, high};
}

ClusterView ViewAt(std::chrono::seconds time, Partitions partitions) {
  return {.asked = SteadyTime() + time, .topics = {{.partitions = std::move(partitions)}}};
}

Progress OfOneTopic(KafkaPosition stored = {}, bool accept_gap = false) {
  return {{.topics = {"follows"}, .accept_gap = accept_gap}, std::move(stored)};
}

FetchPlan Replan(Progress& progress, const ClusterView& view) {
  progress.Observe(view);
  progress.EndFetch();
  return progress.Plan(view);
}

TEST(Progress, ResumesAtTheLastMessageAndChecksIt) {
  Progress progress = OfOneTopic({.offsets = {{"follows", 0, 10, 9, 77}}});
  EXPECT_EQ(Replan(progress, ViewAt(0s, {Offsets(0, 25)})).lanes[0].start, 9);
  EXPECT_EQ(progress.Lag(), 15);
  EXPECT_TRUE(progress.IsSameTopic(kFirst, 9, 77));
  EXPECT_FALSE(progress.IsSameTopic(kFirst, 9, 78));
  EXPECT_TRUE(progress.stopped());
  EXPECT_THAT(progress.Problems(), ElementsAre(HasSubstr("recreated")));
}

TEST(Progress, StopsWhereUnreadMessagesWereDeletedUnlessThatIsAccepted) {
  const KafkaPosition stored{.offsets = {{"follows", 0, 10, 9, 77}}};
  Progress strict = OfOneTopic(stored);
  EXPECT_THAT(Replan(strict, ViewAt(0s, {Offsets(12, 25)})).lanes, IsEmpty());
  EXPECT_THAT(strict.Problems(), ElementsAre(HasSubstr("offsets 10 to 11")));
  Progress accepting = OfOneTopic(stored, /*accept_gap=*/true);
  EXPECT_EQ(Replan(accepting, ViewAt(0s, {Offsets(12, 25)})).lanes[0].start, 12);
  EXPECT_THAT(accepting.Problems(), IsEmpty());
}

TEST(Progress, AnExpiredStartIsOneFlawThatIsStored) {
  Progress progress = OfOneTopic();
  EXPECT_EQ(Replan(progress, ViewAt(0s, {Offsets(5, 9), Offsets(6, 9)})).lanes.size(), 2);
  const absl::StatusOr<KafkaPosition> stored =
      ParsePosition(SerializePosition(progress.position()));
  ASSERT_TRUE(stored.ok());
  EXPECT_EQ(*stored, progress.position());
  EXPECT_THAT(OfOneTopic(*stored).Problems(),
              ElementsAre(AllOf(HasSubstr("retention"), HasSubstr("--accept-gap"))));
}

TEST(Progress, AShareIsNotHeldUpByThePartitionsOfOthers) {
  Progress progress({.topics = {"follows"}, .share = {false, true}}, {});
  const ClusterView view =
      ViewAt(0s, {Offsets(7, 90), Offsets(0, 5), Offsets(0, 9), Offsets(0, 3)});
  std::vector<PartitionId> ids;
  for (const auto& lane : Replan(progress, view).lanes) ids.push_back(lane.id);
  EXPECT_EQ(ids, (std::vector<PartitionId>{kSecond, {0, 3}}));
  EXPECT_TRUE(progress.Observe(view));
  EXPECT_FALSE(progress.IsHeldBack());
  EXPECT_EQ(progress.Lag(), 8);
  for (const PartitionId id : ids) progress.ReachedEnd(id, 5);
  EXPECT_TRUE(progress.CaughtUp());
  EXPECT_THAT(progress.Problems(), IsEmpty());
}

TEST(Position, ImpossibleOffsetsAreRefused) {
  EXPECT_FALSE(ParsePosition(SerializePosition({.offsets = {{"follows", 0, 5, 6}}})).ok());
  EXPECT_FALSE(ParsePosition("\xff").ok());
}

TEST(Progress, LanesAreInOneOrderWhateverThatOfTheFlags) {
  Progress progress({.topics = {"b", "a"}}, {});
  const TopicView topic{.partitions = {Offsets(0, 0), Offsets(0, 0)}};
  std::vector<PartitionId> ids;
  for (const auto& lane : Replan(progress, {.topics = {topic, topic}}).lanes)
    ids.push_back(lane.id);
  EXPECT_EQ(ids, (std::vector<PartitionId>{{1, 0}, {1, 1}, {0, 0}, {0, 1}}));
}

TEST(Progress, AMissingTopicHoldsNothingBackAndAForbiddenOneDoes) {
  for (const TopicView::State state : {TopicView::kMissing, TopicView::kForbidden}) {
    Progress progress({.topics = {"a", "b"}}, {});
    Replan(progress, {.topics = {{.partitions = {Offsets(0, 5)}}, {.state = state}}});
    EXPECT_EQ(progress.IsHeldBack(), state == TopicView::kForbidden);
    EXPECT_THAT(progress.Problems(),
                ElementsAre(HasSubstr(state == TopicView::kMissing ? "does not exist" : "ACL")));
  }
}

TEST(Progress, ASilentPartitionThatHadCaughtUpIsSoonPassedOver) {
  Progress progress = OfOneTopic();
  Replan(progress, ViewAt(0s, {Offsets(0, 0), Offsets(0, 0, 2)}));
  progress.ReachedEnd(kSecond, 0);
  EXPECT_TRUE(progress.Observe(ViewAt(1s, {Offsets(0, 5), std::nullopt})));
  EXPECT_TRUE(progress.IsHeldBack());
  EXPECT_TRUE(progress.Observe(ViewAt(4s, {Offsets(0, 5), std::nullopt})));
  EXPECT_FALSE(progress.IsHeldBack());
  EXPECT_TRUE(progress.IsPassedOver(kSecond));
  progress.ReadUpTo(kFirst, 4, 0);
  EXPECT_THAT(progress.Problems(), ElementsAre(HasSubstr("no leader answers for 1")));

  EXPECT_FALSE(progress.Observe(ViewAt(9s, {Offsets(0, 5), Offsets(0, 0, 1)}))) << "a new leader";
  EXPECT_THAT(progress.Problems(), IsEmpty());
}

TEST(Progress, GoingAheadOfABacklogTakesLongerAndLeavesAFlaw) {
  Progress progress = OfOneTopic();
  Replan(progress, ViewAt(0s, {Offsets(0, 5), std::nullopt}));
  progress.Observe(ViewAt(29s, {Offsets(0, 5), std::nullopt}));
  EXPECT_TRUE(progress.IsHeldBack());
  progress.Observe(ViewAt(30s, {Offsets(0, 5), std::nullopt}));
  EXPECT_FALSE(progress.IsHeldBack());
  EXPECT_THAT(progress.position().flaws, IsEmpty());
  progress.ReadUpTo(kFirst, 4, 0);
  EXPECT_FALSE(progress.Observe(ViewAt(40s, {Offsets(0, 5), Offsets(0, 5)})));
  EXPECT_THAT(progress.Problems(), ElementsAre(HasSubstr("partition 1 could not be read")));
}

TEST(Progress, NothingIsPassedOverWhileNoPartitionAnswers) {
  Progress progress = OfOneTopic();
  Replan(progress, ViewAt(0s, {Offsets(0, 5), Offsets(0, 5)}));
  for (const auto time : {1s, 100s}) progress.Observe(ViewAt(time, {std::nullopt, std::nullopt}));
  EXPECT_TRUE(progress.IsHeldBack());
}

TEST(Progress, APartitionThatKeepsFailingIsRetriedAtOnceAndLaterRarely) {
  Progress progress = OfOneTopic();
  const auto view = [](auto time) { return ViewAt(time, {Offsets(0, 5), Offsets(0, 5)}); };
  Replan(progress, view(0s));
  progress.FetchFailed(kSecond, "bad CRC");
  EXPECT_FALSE(progress.Observe(view(1s)));
  Replan(progress, view(30s));
  progress.FetchFailed(kSecond, "bad CRC");
  EXPECT_TRUE(progress.Observe(view(31s)));
  EXPECT_TRUE(progress.IsPassedOver(kSecond));
  EXPECT_THAT(progress.Problems(), ElementsAre(HasSubstr("bad CRC")));
  EXPECT_FALSE(progress.Observe(view(40s)));
}

TEST(Progress, AnOpenTransactionIsLagAtOnceAndAProblemIfItLasts) {
  Progress progress = OfOneTopic();
  Replan(progress, ViewAt(0s, {Offsets(0, 1)}));
  progress.ReadUpTo(kFirst, 0, 0);
  progress.SetHighWatermark(kFirst, 501);
  for (const auto time : {1s, 10s}) progress.Observe(ViewAt(time, {Offsets(0, 1)}));
  EXPECT_EQ(progress.Lag(), 500);
  EXPECT_TRUE(progress.CaughtUp());
  EXPECT_THAT(progress.Problems(), IsEmpty());
  progress.Observe(ViewAt(11s, {Offsets(0, 1)}));
  EXPECT_THAT(progress.Problems(), ElementsAre(HasSubstr("open transaction")));
  progress.Observe(ViewAt(12s, {Offsets(0, 300)}));
  EXPECT_THAT(progress.Problems(), IsEmpty());
}

TEST(Progress, QueuesAreSharedOutAmongThePartitionsThatHaveABacklog) {
  Partitions one_busy(256, Offsets(0, 0));
  one_busy[0] = Offsets(0, 10'000'000);
  const ClusterView all_busy = ViewAt(1s, Partitions(256, one_busy[0]));
  Progress progress = OfOneTopic();
  EXPECT_GT(Replan(progress, ViewAt(0s, one_busy)).queue_limit, 100'000);
  EXPECT_FALSE(progress.Observe(all_busy));
  EXPECT_LT(Replan(progress, all_busy).queue_limit * 256, 300'000);
  EXPECT_TRUE(progress.Observe(all_busy));
}

}  // namespace
}  // namespace linkcast
