#include "shard/shard_queries.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "query/answer_json.h"
#include "read_fixture.h"

namespace linkcast {
namespace {

using testing::HasSubstr;

constexpr const char* kStoreIndices[] = {"cn",    "ra",     "aa",     "cf-cn", "cf-ra",
                                         "cf-aa", "scf-cn", "scf-ra", "scf-aa"};

std::string Shown(NamedList list) {
  list.version = 0;
  return ListAsJson(list, /*reasons=*/true);
}

std::string InMemory(const MemorySource& source, const ListRequest& request) {
  return Shown(Queries({.work_budget = kNoBudget}).TopK(source.graph(), request).value());
}

NamedFilter RandomFilter(Random& random, NodeId nodes) {
  const auto some = [&](size_t count) {
    std::vector<std::string> names;
    while (names.size() < count) names.push_back(MixedName(random.Below(nodes + 5)));
    return names;
  };
  NamedFilter filter;
  if (random.Below(3) == 0) filter.exclude = some(20);
  if (random.Below(4) == 0) filter.candidates = some(random.Below(2) == 0 ? 3 : 40);
  if (random.Below(4) == 0) filter.max_degree = 1 + random.Below(10);
  if (random.Below(4) == 0) filter.min_score = random.Unit();
  return filter;
}

// "hub" has `fans` neighbours. "ann" knows it and four others, who lead to f0 to f3 and to "zed".
void AddHubAndAnn(MemorySource& source, int fans) {
  EventBatch batch;
  for (int fan = 0; fan < fans; ++fan) AddEvent(batch, Op::kAdd, "hub", fmt::format("f{}", fan));
  AddEvent(batch, Op::kAdd, "ann", "hub");
  for (int i = 0; i < 4; ++i) {
    const std::string mate = fmt::format("mate{}", i);
    for (const std::string& other :
         {std::string("ann"), std::string("zed"), fmt::format("f{}", i)}) {
      AddEvent(batch, Op::kAdd, mate, other);
    }
  }
  source.Apply(batch.events());
}

TEST(ShardQueriesTest, ListsAndScoresEqualThoseInMemory) {
  constexpr NodeId kNodes = 90;
  for (const EdgeMode mode : kEveryEdgeMode) {
    for (const size_t head : {5, 1024}) {
      Random random(head + static_cast<int>(mode));
      MemorySource source(mode, head);
      AddSkewedFollows(source, random, kNodes, 220);
      ShardQueries store(source, {});
      Queries memory({});
      for (NodeId node = 0; node < kNodes + 2; ++node) {
        const ListRequest request{.node = MixedName(node),
                                  .k = static_cast<uint32_t>(1 + random.Below(12)),
                                  .index = kStoreIndices[random.Below(node % 2 == 0 ? 3 : 9)],
                                  .filter = RandomFilter(random, kNodes),
                                  .reasons = random.Below(2) == 0,
                                  .exact = random.Below(2) == 0};
        ASSERT_EQ(Shown(store.TopK(request).value()), InMemory(source, request));

        const ScoreRequest pair{{{MixedName(node), MixedName(SkewedNode(random, kNodes))}},
                                {request.index}};
        if (pair.pairs[0].source == pair.pairs[0].target) continue;
        NamedScores expected = memory.Score(source.graph(), pair).value();
        expected.version = 0;
        ASSERT_EQ(ScoresAsJson(store.Score(pair).value()), ScoresAsJson(expected));
      }
    }
  }
}

TEST(ShardQueriesTest, AListTakesTwoRoundTripsAndOneMoreForHubs) {
  for (const auto& [head, trips] : {std::pair(1024, 2), std::pair(16, 3)}) {
    MemorySource source(EdgeMode::kUndirected, head);
    AddHubAndAnn(source, 500);
    const ListRequest request{.node = "ann", .index = "ra", .reasons = true};
    EXPECT_EQ(Shown(ShardQueries(source, {}).TopK(request).value()), InMemory(source, request));
    EXPECT_EQ(source.trips, trips);
  }
}

TEST(ShardQueriesTest, AHubTooLightToChangeTheListIsOnlyLookedInto) {
  MemorySource source(EdgeMode::kUndirected, 16);
  AddHubAndAnn(source, 2000);
  const ListRequest request{.node = "ann", .k = 4, .index = "ra", .reasons = true};
  const NamedList list = ShardQueries(source, {.work_budget = 20'000}).TopK(request).value();
  EXPECT_EQ(Shown(list), InMemory(source, request));
  EXPECT_LT(source.fields_read, 20);
}

TEST(ShardQueriesTest, ACappedAnswerSaysSoAndAnExactOneReadsItAll) {
  MemorySource source(EdgeMode::kUndirected, 16);
  AddHubAndAnn(source, 2000);
  ShardQueries store(source, {.work_budget = 20'000});
  for (const char* index : {"ra", "scf-ra"}) {
    ListRequest request{.node = "ann", .index = index};
    const NamedList capped = store.TopK(request).value();
    EXPECT_FALSE(capped.exact);
    EXPECT_EQ(capped.links.size(), 10);
    request.exact = true;
    EXPECT_EQ(Shown(store.TopK(request).value()), InMemory(source, request));
  }
  EXPECT_FALSE(store.Score({{{"ann", "f900"}}, {"scf-ra"}}).value().scores[0].exact);
}

TEST(ShardQueriesTest, AUserWhoseListIsCappedIsNeverOfferedANeighbour) {
  MemorySource source(EdgeMode::kUndirected, 16);
  EventBatch batch;
  for (int fan = 0; fan < 400; ++fan) {
    AddEvent(batch, Op::kAdd, "hub", fmt::format("f{}", fan));
    AddEvent(batch, Op::kAdd, fmt::format("f{}", fan), fmt::format("f{}", fan % 20));
    AddEvent(batch, Op::kAdd, fmt::format("f{}", fan), "stranger");
  }
  source.Apply(batch.events());
  const NamedList list = ShardQueries(source, {.work_budget = 1}).TopK({"hub", 5, "cn"}).value();
  EXPECT_FALSE(list.exact);
  ASSERT_EQ(list.links.size(), 1);
  EXPECT_EQ(list.links[0].node, "stranger");
  EXPECT_EQ(list.links[0].score, 400);  // Each of the 16 stands for 25.
}

TEST(ShardQueriesTest, ASampleOfTheSecondHopFindsNearlyTheSameLinks) {
  MemorySource source(EdgeMode::kUndirected);
  Random random(5);
  AddSkewedFollows(source, random, 5000, 60'000);
  ShardQueries store(source, {});
  Queries memory({.work_budget = kNoBudget});
  size_t right = 0;
  for (const NodeId node : {10, 11, 12}) {
    const ListRequest request{.node = MixedName(node), .index = "scf-ra"};
    const NamedList sampled = store.TopK(request).value();
    ASSERT_FALSE(sampled.exact);
    const NamedList whole = memory.TopK(source.graph(), request).value();
    for (const NamedLink& link : sampled.links) right += std::ranges::count(whole.links, link);
  }
  EXPECT_GE(right, 28);
}

TEST(ShardQueriesTest, ChunksThatAreDividedAnewBetweenTripsAreReadAgain) {
  MemorySource source(EdgeMode::kUndirected, 16);
  AddHubAndAnn(source, 200);
  source.before_read = [&] {
    if (source.trips == 3) source.chunk_entries = 3;
    source.LayOut();
    return absl::OkStatus();
  };
  const ListRequest request{.node = "ann", .k = 300, .index = "ra"};
  EXPECT_EQ(Shown(ShardQueries(source, {}).TopK(request).value()), InMemory(source, request));
  EXPECT_EQ(source.trips, 4);
}

TEST(ShardQueriesTest, AnExactAnswerPastTheLimitsIsRefused) {
  MemorySource source(EdgeMode::kUndirected, 16);
  source.chunk_entries = 1;  // The limit counts chunks as full.
  AddHubAndAnn(source, 21'000);
  const absl::Status status =
      ShardQueries(source, {}).TopK({.node = "ann", .index = "ra", .exact = true}).status();
  EXPECT_EQ(status.code(), absl::StatusCode::kFailedPrecondition);
  EXPECT_THAT(std::string(Message(status)), HasSubstr("ask without `exact`"));
}

TEST(ShardQueriesTest, OtherIndicesAreRefusedAndAutoIsRa) {
  MemorySource source(EdgeMode::kUndirected);
  ShardQueries store(source, {});
  for (const char* index : {"cra", "scf-cra", "blend", "katz", "lo", "spm"}) {
    for (const absl::Status& status :
         {store.TopK({.node = "a", .index = index}).status(), ShardQueries::CheckIndex(index),
          store.BatchTopK({{.node = "a", .index = index}}).status(),
          store.Score({{{"a", "b"}}, {index}}).status()}) {
      EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument);
      EXPECT_THAT(std::string(Message(status)), HasSubstr("cannot be served from a store"));
    }
  }
  EXPECT_EQ(store.TopK({.node = "a", .index = "auto"}).value().index, "ra");
}

TEST(ShardQueriesTest, CancellationAndAFailingStoreEndTheQuery) {
  MemorySource source(EdgeMode::kUndirected);
  AddHubAndAnn(source, 10);
  ShardQueries store(source, {});
  EXPECT_TRUE(absl::IsCancelled(store.TopK({"ann"}, [&] { return source.trips > 0; }).status()));
  EXPECT_EQ(source.trips, 1);
  source.before_read = [&] {
    return source.trips > 2 ? absl::UnavailableError("down") : absl::OkStatus();
  };
  EXPECT_TRUE(absl::IsUnavailable(store.TopK({"ann"}).status()));
}

TEST(ShardQueriesTest, AShownListNamesNoBlockedOrHiddenNode) {
  MemorySource source(EdgeMode::kUndirected);
  AddHubAndAnn(source, 10);
  EventBatch batch;
  AddEvent(batch, Op::kBlock, "f0", "ann");
  AddEvent(batch, Op::kHideNode, "f1");
  AddEvent(batch, Op::kBlock, "ann", "mate0");
  source.Apply(batch.events());
  const NamedList list = ShardQueries(source, {}).ShownTopK("ann", "ra", 3).value();
  ASSERT_EQ(list.links.size(), 3);
  EXPECT_THAT(list.links[0].mutual, testing::ElementsAre("mate1", "mate2"));
  EXPECT_EQ(list.links[1].node + list.links[2].node, "f2f3");
}

}  // namespace
}  // namespace linkcast
