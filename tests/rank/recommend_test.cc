#include "rank/recommend.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <set>

#include "rank/index_ranker.h"
#include "rank/learned_ranker.h"
#include "rank/stream_fixture.h"

namespace linkcast {
namespace {

using testing::Contains;
using testing::Not;

struct EveryRanker {
  explicit EveryRanker(const Activity& given) : activity(given) {}

  std::vector<RecommendSources> sources() const {
    return {{learned, popular, &activity, /*ranker_weighs_followers=*/true},
            {blend, popular},
            {active, popular, &activity},
            {trending, popular, &activity},
            {popular, popular, &activity}};
  }

  const Activity& activity;
  LearnedRanker learned{activity};
  IndexRanker blend{Index::Parse("blend").value()};
  ActiveRanker active{activity};
  TrendingRanker trending{activity};
  PopularRanker popular;
};

std::vector<NodeId> Listed(const RecommendSources& sources, const GraphVersion& graph, NodeId user,
                           size_t k) {
  Scorer scorer;
  std::vector<NodeId> nodes;
  for (const auto list = Recommend(sources, scorer, graph, user, {.k = k});
       const auto& link : *list) {
    nodes.push_back(link.node);
  }
  return nodes;
}

std::set<NodeId> MayBeShown(const GraphVersion& graph, NodeId user, const Filter& filter) {
  std::set<NodeId> nodes;
  for (NodeId node = 0; node < graph.id_limit(); ++node) {
    if (graph.IsKnown(node) && !graph.IsHidden(node) && node != user &&
        (user == kNoNode || !graph.Follows(user, node)) &&
        (!filter.candidates || std::ranges::count(*filter.candidates, node) > 0)) {
      nodes.insert(node);
    }
  }
  for (const NodeId node : filter.exclude) nodes.erase(node);
  if (user != kNoNode)
    graph.ForEachExcluded(user, [&](NodeId other, Exclusion) { nodes.erase(other); });
  return nodes;
}

void ExpectTrueReason(const GraphVersion& graph, NodeId user, const Recommendation& link) {
  uint32_t mutual = 0;
  bool three_steps = false;
  if (user != kNoNode) {
    for (const NodeId a : graph.Neighbors(user)) {
      mutual += graph.HasEdge(a, link.node) ? 1 : 0;
      for (const NodeId b : graph.Neighbors(a)) three_steps |= graph.HasEdge(b, link.node);
    }
  }
  const bool follower = user != kNoNode && graph.Follows(link.node, user);
  EXPECT_EQ(link.mutual_count, mutual);
  EXPECT_EQ(link.why == Why::kFollowsYou, follower);
  EXPECT_EQ(link.why == Why::kMutual, !follower && mutual > 0);
  EXPECT_TRUE(link.why != Why::kSimilar || three_steps);
}

TEST(RecommendTest, EveryRankersListIsFullLawfulAndTrulyExplained) {
  constexpr NodeId kNodes = 70;
  constexpr std::array kOps = {Op::kRemove, Op::kRemove, Op::kBlock, Op::kDismiss};
  Scorer scorer;
  for (const EdgeMode mode : {EdgeMode::kUndirected, EdgeMode::kEither, EdgeMode::kMutual}) {
    Random random(static_cast<uint64_t>(mode));
    LiveGraph live(mode, kNodes);
    const EveryRanker rankers(live.activity);
    for (int round = 0; round < 25; ++round) {
      live.AddSkewedFollows(random, 15);
      for (const Op op : kOps) {
        const NodeId source = random.Below(kNodes);
        live.Apply(op, source, (source + 1 + SkewedNode(random, kNodes - 1)) % kNodes);
      }
      const NodeId hidden = random.Below(kNodes);
      if (round % 4 == 0) live.Apply(Op::kHideNode, hidden, hidden);
      const GraphPtr graph = live.graph.Publish();

      NodeId user = random.Below(kNodes);
      if (round % 8 == 0 || !graph->IsKnown(user)) user = kNoNode;
      std::vector<NodeId> some(30);
      for (NodeId& node : some) node = random.Below(kNodes);
      std::erase_if(some, [&](NodeId node) { return !graph->IsKnown(node); });
      TopKQuery query{.k = 1 + random.Below(round % 2 == 0 ? 10 : kNodes)};
      if (round % 3 == 1) query.filter.exclude = some;
      if (round % 3 == 2) query.filter.candidates = some;

      for (const RecommendSources& sources : rankers.sources()) {
        SCOPED_TRACE(testing::Message() << sources.ranker.Name() << " round " << round);
        std::set<NodeId> allowed = MayBeShown(*graph, user, query.filter);
        const auto list = Recommend(sources, scorer, *graph, user, query).value();
        EXPECT_EQ(list.size(), std::min(query.k, allowed.size()));
        EXPECT_TRUE(std::ranges::is_sorted(list, std::greater(), &Recommendation::score));
        for (const Recommendation& link : list) {
          EXPECT_EQ(allowed.erase(link.node), 1) << link.node;
          ExpectTrueReason(*graph, user, link);
        }
      }
    }
  }
}

TEST(RecommendTest, AnOnlyFollowerIsListedHoweverLongAgoItCame) {
  LiveGraph live(EdgeMode::kEither, 1000);
  live.Apply(Op::kAdd, 998, 999);
  for (NodeId other = 100; other < 800; ++other) live.Apply(Op::kAdd, 999, other);
  for (NodeId fan = 0; fan < 100; ++fan) live.Apply(Op::kAdd, fan, 100 + fan % 7);
  const GraphPtr graph = live.graph.Publish();
  for (const EveryRanker rankers(live.activity); const auto& sources : rankers.sources()) {
    EXPECT_THAT(Listed(sources, *graph, 999, 1), testing::ElementsAre(998));
    EXPECT_THAT(Listed(sources, *graph, 999, 10), Contains(998));
  }
}

TEST(RecommendTest, AMassFollowerComesLastOfAll) {
  constexpr NodeId kNodes = 300;
  constexpr NodeId kBot = kNodes;
  LiveGraph live(EdgeMode::kEither, kNodes);
  Random random(5);
  live.AddSkewedFollows(random, 2000);
  InternNumbers(live.graph, kNodes + 1);
  for (NodeId other = 0; other < kNodes / 2; ++other) live.Apply(Op::kAdd, kBot, other);
  const GraphPtr graph = live.graph.Publish();
  for (const EveryRanker rankers(live.activity); const auto& sources : rankers.sources()) {
    for (NodeId user = 0; user < kNodes; user += 17) {
      EXPECT_THAT(Listed(sources, *graph, user, 20), Not(Contains(kBot)));
    }
    EXPECT_THAT(Listed(sources, *graph, 0, kNodes + 1), Contains(kBot));
  }
}

TEST(PopularRankerTest, ItsKeptLeadersFollowTheGraph) {
  constexpr NodeId kNodes = 2000;
  LiveGraph live(EdgeMode::kEither, kNodes);
  Random random(6);
  live.AddSkewedFollows(random, 6000);
  const PopularRanker popular;
  Scorer scorer;
  const auto first = [&] {
    return popular.TopK(scorer, *live.graph.Publish(), kNoNode, {.k = 1})->links.at(0);
  };
  const GraphPtr graph = live.graph.Publish();
  uint32_t most = 0;
  for (NodeId node = 0; node < kNodes; ++node) most = std::max(most, graph->FollowerCount(node));
  EXPECT_EQ(first().score, most);
  for (NodeId fan = 0; fan + 1 < kNodes; ++fan) live.Apply(Op::kAdd, fan, kNodes - 1);
  EXPECT_EQ(first(), (Link{kNodes - 1, kNodes - 1}));
}

}  // namespace
}  // namespace linkcast
