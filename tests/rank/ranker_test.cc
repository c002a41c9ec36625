#include "rank/ranker.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include "rank/degree_product.h"
#include "rank/index_ranker.h"
#include "support/test_graphs.h"

namespace linkcast {
namespace {

// What every Ranker promises, tried on each kind.
class RankerContractTest : public testing::Test {
 protected:
  static std::vector<NodeId> ByDegree(const GraphVersion& graph) {
    std::vector<NodeId> nodes(graph.id_limit());
    std::iota(nodes.begin(), nodes.end(), 0);
    std::ranges::stable_sort(nodes, {}, [&](NodeId node) { return graph.Degree(node); });
    return nodes;
  }

  bool MayBeListed(NodeId node, const Link& link, const Filter& filter) const {
    return link.node != node && !graph_->HasEdge(node, link.node) && link.score > 0 &&
           link.score >= filter.min_score && graph_->Degree(link.node) <= filter.max_degree &&
           std::ranges::count(filter.exclude, link.node) == 0 &&
           (!filter.candidates || std::ranges::count(*filter.candidates, link.node) > 0);
  }

  std::vector<Edge> PairsOf(NodeId node) const {
    std::vector<Edge> pairs;
    pairs.reserve(graph_->id_limit());
    for (NodeId other = 0; other < graph_->id_limit(); ++other) pairs.push_back({node, other});
    return pairs;
  }

  const GraphPtr graph_ = SkewedGraph(200, 1200, 1);
  const std::vector<NodeId> by_degree_ = ByDegree(*graph_);
  RowCache rows_{{}};
  const IndexRanker ra_{Index::Parse("ra").value()};
  const DegreeProductRanker product_{by_degree_};
  const IndexRanker tracked_{Index::Parse("scf-ra").value(), &rows_, {.track = true}};
  const std::vector<const Ranker*> rankers_ = {&ra_, &product_, &tracked_};
  Scorer scorer_;
};

TEST_F(RankerContractTest, AListHoldsTheBestPairScoresThatPassTheFilter) {
  const std::vector<NodeId> some = {9, 0, 3, 50, 3, 1, 120, 77};
  for (const Ranker* ranker : rankers_) {
    for (NodeId node = 0; node < 200; node += 23) {
      const std::vector<double> scores = *ranker->ScorePairs(scorer_, *graph_, PairsOf(node), {});
      for (const Filter& filter : {Filter{}, Filter{.exclude = some}, Filter{.candidates = some},
                                   Filter{.min_score = scores[3]}, Filter{.max_degree = 9}}) {
        std::vector<double> best;
        for (NodeId other = 0; other < scores.size(); ++other) {
          if (MayBeListed(node, {other, scores[other]}, filter)) best.push_back(scores[other]);
        }
        std::ranges::sort(best, std::greater());
        best.resize(std::min<size_t>(best.size(), 5));

        const Ranking ranking = *ranker->TopK(scorer_, *graph_, node, {.k = 5, .filter = filter});
        std::vector<double> listed;
        for (const Link& link : ranking.links) {
          EXPECT_TRUE(MayBeListed(node, link, filter) && link.score == scores[link.node]);
          listed.push_back(link.score);
        }
        EXPECT_EQ(listed, best) << ranker->Name() << " at " << node;
      }
    }
  }
  EXPECT_GT(rows_.stats().rows, 0);
}

TEST_F(RankerContractTest, ScoringTogetherGivesEachRankerItsOwnScores) {
  const std::vector<Edge> pairs = PairsOf(7);
  const auto together = *ScorePairsTogether(rankers_, scorer_, *graph_, pairs, {});
  ASSERT_EQ(together.size(), rankers_.size());
  for (size_t i = 0; i < rankers_.size(); ++i) {
    EXPECT_EQ(together[i], *rankers_[i]->ScorePairs(scorer_, *graph_, pairs, {}));
  }
}

TEST(IndexRankerTest, ScoringPairsCanBeCancelledAndLeavesTheScorerUsable) {
  const GraphPtr graph = SkewedGraph(1000, 20'000, 1);
  std::vector<Edge> pairs;
  graph->ForEachEdge([&](Edge edge) { pairs.push_back(edge); });
  Scorer scorer;
  for (const char* name : {"ra", "scf-ra", "cra-full", "cf-cra", "blend"}) {
    const IndexRanker ranker(Index::Parse(name).value());
    const auto stopped = ranker.ScorePairs(scorer, *graph, pairs, [] { return true; });
    EXPECT_TRUE(absl::IsCancelled(stopped.status())) << name;
    Scorer fresh;
    const std::span<const Edge> few = std::span(pairs).first(50);
    EXPECT_EQ(ranker.ScorePairs(scorer, *graph, few, {}),
              ranker.ScorePairs(fresh, *graph, few, {}));
  }
}

}  // namespace
}  // namespace linkcast
