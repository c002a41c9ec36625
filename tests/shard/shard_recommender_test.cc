#include "shard/shard_recommender.h"

#include <gtest/gtest.h>

#include <set>

#include "query/answer_json.h"
#include "query/recommender.h"
#include "rank/candidates.h"
#include "rank/eligibility.h"
#include "read_fixture.h"
#include "shard/shard_learner.h"

namespace linkcast {
namespace {

constexpr NodeId kSocialNodes = 70;
constexpr double kAllTheTime = 1e9;

// With one mass follower, and a few nodes that are only in exclusions.
void AddExclusions(MemorySource& source, Random& random) {
  EventBatch batch;
  for (NodeId node = 0; node < 30; ++node) AddEvent(batch, Op::kAdd, "spammer", MixedName(node));
  const auto any = [&] { return MixedName(SkewedNode(random, kSocialNodes + 5)); };
  for (const Op op : {Op::kBlock, Op::kBlock, Op::kDismiss, Op::kRemove, Op::kRemove}) {
    for (int i = 0; i < 50; ++i) AddEvent(batch, op, any(), any());
  }
  for (const Op op : {Op::kHideNode, Op::kHideNode, Op::kRemoveNode}) AddEvent(batch, op, any());
  source.Apply(batch.events());
}

std::string ShownList(RecommendedList list) {
  list.version = 0;
  return RecommendedAsJson(list);
}

// Each follow goes to one of the three targets of the moment, which no index could know.
void AddFashions(MemorySource& source, Random& random, int follows) {
  EventBatch batch;
  for (int i = 0; i < follows; ++i) {
    const std::string from = MixedName(random.Below(400));
    const std::string to = MixedName(Mix(i / 60 * 3 + random.Below(3)) % 400);
    batch.Add({.source = from, .target = to, .time_ms = int64_t{1000} * i});
  }
  source.Apply(batch.events());
}

TEST(ShardRecommenderTest, ListsEqualThoseThatRaGivesInMemory) {
  for (const EdgeMode mode : kEveryEdgeMode) {
    Random random(static_cast<int>(mode));
    MemorySource source(mode);
    AddSkewedFollows(source, random, kSocialNodes, 150);
    AddExclusions(source, random);
    ShardQueries store(source, {});
    Queries memory({});
    memory.SetAutoIndex(kStoreAutoIndex);
    for (NodeId node = 0; node < kSocialNodes + 7; ++node) {
      RecommendRequest request{MixedName(node), node % 8 == 0 ? 100U : 8U};
      if (node % 3 == 0) request.filter.exclude = {MixedName(0), MixedName(1), "nobody"};
      if (node % 5 == 0)
        request.filter.candidates = {MixedName(1), MixedName(7), "spammer", "nobody"};
      RecommendedList ours = ShardRecommender(store, nullptr).Recommend(request).value();
      RecommendedList theirs =
          Recommender(memory, nullptr).Recommend(source.graph(), request).value();
      // Which of equally popular nodes fill a list is left open.
      ASSERT_EQ(ours.links.size(), theirs.links.size());
      for (RecommendedList* list : {&ours, &theirs}) {
        for (NamedRecommendation& link : list->links) {
          if (link.score > 0 || request.k == 100) continue;
          link = {std::to_string(source.graph().FollowerCount(*source.graph().FindAny(link.node)))};
        }
      }
      ASSERT_EQ(ShownList(ours), ShownList(theirs));
    }
  }
}

TEST(ShardRecommenderTest, NoLimitOnReadingLetsAnExcludedNodeIn) {
  Random random(9);
  MemorySource source(EdgeMode::kEither, /*in_a_head=*/2);
  source.popular_nodes = 5;
  AddSkewedFollows(source, random, kSocialNodes, 300);
  AddExclusions(source, random);
  ShardQueries store(source, {.work_budget = 1});
  const GraphVersion& graph = source.graph();
  for (NodeId node = 0; node < kSocialNodes; node += 3) {
    const Eligibility eligibility(graph, graph.FindAny(MixedName(node)).value_or(kNoNode));
    std::multiset<std::string> allowed;
    for (NodeId other = 0; other < graph.id_limit(); ++other) {
      if (eligibility.Allows(other)) allowed.emplace(graph.Name(other));
    }
    const auto list = ShardRecommender(store, nullptr).Recommend({MixedName(node), 100}).value();
    std::multiset<std::string> listed;
    for (const NamedRecommendation& link : list.links) listed.insert(link.node);
    ASSERT_EQ(listed, allowed);
  }
}

TEST(ShardLearnerTest, CandidatesAndFeaturesAreThoseInMemory) {
  Random random(3);
  MemorySource source(EdgeMode::kEither);
  AddSkewedFollows(source, random, kSocialNodes, 60);
  const GraphVersion& graph = source.graph();
  std::vector<NamedChange> named = source.Changes(0, {}).value().changes;
  std::vector<Change> changes;
  for (NamedChange& change : named) {
    change.time_ms = 60'000 * std::ssize(changes);
    changes.push_back({*graph.FindAny(change.source), *graph.FindAny(change.target), change.time_ms,
                       change.kind});
  }
  RecentActivity recent;
  recent.Note(named);
  Activity activity;
  activity.Note(changes);

  const Cancelled never;
  FetchedCandidates fetched;
  Walks walks;
  for (NodeId user = 0; user < graph.id_limit(); user += 2) {
    FetchedGraph read(source, {ReadLimits::ForExactAnswer(), /*reads_hidden=*/true}, never);
    ASSERT_TRUE(fetched.Find(Viewer::Load(read, graph.Name(user)).value(), recent, {}).ok());
    walks.Run(graph, activity, user);
    std::vector<NodeId> expected;
    FindCandidates(walks, expected);
    std::vector<NodeId> nodes;
    for (const NodeKey node : fetched.nodes()) nodes.push_back(*graph.FindAny(NameOf(node)));
    ASSERT_TRUE(std::ranges::is_permutation(nodes, expected));

    std::vector<FeatureRow> rows(nodes.size());
    ExtractFeatures(walks, nodes, rows);
    for (size_t i = 0; i < rows.size() * kFeatureCount; ++i) {
      ASSERT_NEAR(fetched.rows()[i / kFeatureCount].values[i % kFeatureCount],
                  rows[i / kFeatureCount].values[i % kFeatureCount], 1e-4);
    }
  }
}

TEST(ShardLearnerTest, ItServesOnceItDoesBetterAndKeepsTheRules) {
  Random random(4);
  MemorySource source(EdgeMode::kEither);
  AddFashions(source, random, 600);
  ShardQueries store(source, {});
  ShardLearner learner(store, {});
  const ShardRecommender recommender(store, &learner);
  EXPECT_EQ(recommender.RankerName(), "ra");
  ASSERT_TRUE(learner.Work(kAllTheTime).ok());
  EXPECT_EQ(learner.Status().backlog, 0);
  EXPECT_GT(learner.Status().lately.results[0].hit->value, 0.6);

  const RecommendedList first = recommender.Recommend({"newcomer"}).value();
  ASSERT_EQ(first.ranker, "learned");
  EXPECT_EQ(first.links[0].reason, "trending");
  EventBatch batch;
  AddEvent(batch, Op::kBlock, first.links[0].node, "newcomer");
  AddEvent(batch, Op::kHideNode, first.links[1].node);
  AddEvent(batch, Op::kRemoveNode, first.links[2].node);
  source.Apply(batch.events());  // The learner has not heard of these.
  const RecommendedList second = recommender.Recommend({"newcomer"}).value();
  ASSERT_EQ(second.links.size(), 10);
  for (const NamedRecommendation& gone : std::span(first.links).first(3)) {
    EXPECT_EQ(std::ranges::count(second.links, gone.node, &NamedRecommendation::node), 0);
  }
}

// If a lesson could see its own link or later ones, it would find these easy.
TEST(ShardLearnerTest, RandomLinksCannotBePredicted) {
  for (const EdgeMode mode : {EdgeMode::kUndirected, EdgeMode::kEither}) {
    Random random(6);
    MemorySource source(mode);
    EventBatch batch;
    for (int i = 0; i < 500; ++i) {
      const std::string from = MixedName(random.Below(200));
      batch.Add({.source = from, .target = MixedName(random.Below(200)), .time_ms = i});
    }
    source.Apply(batch.events());
    const ShardQueries store(source, {});
    ShardLearner learner(store, {});
    ASSERT_TRUE(learner.Work(kAllTheTime).ok());
    EXPECT_GT(learner.Status().lessons, 150);
    EXPECT_LT(learner.Status().lately.results[0].hit->value, 0.1);
  }
}

TEST(ShardLearnerTest, ADumpTeachesNothing) {
  MemorySource source(EdgeMode::kEither);
  EventBatch batch;
  for (int i = 0; i < 300; ++i) {
    AddEvent(batch, Op::kAdd, std::to_string(i), std::to_string(Mix(i) % 9));
  }
  source.Apply(batch.events());
  const ShardQueries store(source, {});
  ShardLearner learner(store, {});
  ASSERT_TRUE(learner.Work(kAllTheTime).ok());
  EXPECT_EQ(learner.Status().lessons, 0);
  EXPECT_GT(learner.Status().dump_follows, 290);
}

TEST(RecentActivityTest, ItForgetsTheIdlestAndTheRemoved) {
  RecentActivity recent;
  std::vector<NamedChange> changes;
  constexpr NodeId kFans = RecentActivity::kCapacity + 100;
  changes.reserve(kFans + 1);
  for (NodeId fan = 0; fan < kFans; ++fan) {
    changes.push_back({.source = std::to_string(fan), .target = "star", .time_ms = fan});
  }
  changes.push_back({.kind = ChangeKind::kNodeRemoved, .source = "30000"});
  recent.Note(changes);
  EXPECT_LE(recent.activity().id_limit(), RecentActivity::kCapacity);
  EXPECT_EQ(recent.Find("0"), kNoNode);
  EXPECT_EQ(recent.Find("30000"), kNoNode);
  const Touch newest = recent.activity().RingOf(recent.Find("star")).front();
  EXPECT_EQ(recent.KeyOf(newest.other), std::to_string(kFans - 1));
}

}  // namespace
}  // namespace linkcast
