#include "score/row_cache.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <string>
#include <thread>
#include <vector>

#include "score/selector.h"
#include "score/terms.h"
#include "score/tracked_row.h"
#include "support/dense_reference.h"
#include "support/test_graphs.h"

namespace linkcast {
namespace {

// Mostly additions at first, and then as many removals; now and then a node removal.
void ChangeAtRandom(Graph& graph, Random& random, size_t count, NodeId nodes) {
  for (size_t i = 0; i < count; ++i) {
    const NodeId u = graph.Intern(std::to_string(SkewedNode(random, nodes)));
    const NodeId v = graph.Intern(std::to_string(random.Below(nodes)));
    const uint64_t roll = random.Below(100);
    const std::vector<NodeId> neighbors = graph.Neighbors(v);
    if (roll == 0) {
      graph.RemoveNode(v);
    } else if (roll < 35 && !neighbors.empty()) {
      graph.RemoveEdge(v, neighbors[random.Below(neighbors.size())]);
    } else {
      graph.AddEdge(u, v);
    }
  }
}

std::vector<Index> TrackableIndices() {
  std::vector<Index> indices = FixedIndices();
  std::erase_if(indices, [](const Index& index) { return !IsWeighted(index.base); });
  return indices;
}

class TrackedRowTest : public testing::TestWithParam<NodeId> {};
// On the largest graph rows start as hash maps and become arrays.
INSTANTIATE_TEST_SUITE_P(Nodes, TrackedRowTest, testing::Values(6, 40, 700));

TEST_P(TrackedRowTest, DeltasGiveTheFreshRowBitForBit) {
  const NodeId nodes = GetParam();
  const WorkLimit no_limit;
  Scorer scorer;
  for (const Index& index : TrackableIndices()) {
    SCOPED_TRACE(index.Name());
    Random random(nodes + static_cast<int>(index.form));
    Graph graph;
    InternNumbers(graph, 6);
    std::vector<TrackedRow> rows;
    for (NodeId x = 0; x < 6; ++x) {
      Meter meter(no_limit);
      rows.push_back(*TrackedRow::Build(*graph.Publish(), x, index, meter, scorer.workspace()));
    }
    for (size_t batch = 0; batch < 80; ++batch) {
      ChangeAtRandom(graph, random, 1 + random.Below(batch % 4 == 0 ? nodes / 4 + 9 : 3), nodes);
      const GraphPtr version = graph.Publish();
      const Matrix dense = nodes < 100 ? DenseScores(*version, index) : Matrix();
      for (NodeId x = 0; x < rows.size(); ++x) {
        ASSERT_TRUE(rows[x].CatchUp(*version, kNoBudget, scorer.workspace()).done);
        // A copy, so that the row itself keeps only a few leaders.
        const std::vector<Link> whole = TrackedRow(rows[x]).TopK(*version, {.k = nodes});
        std::vector<Link> fresh = scorer.Row(*version, x, index);
        std::ranges::sort(fresh, RanksBefore{*version});
        ASSERT_EQ(whole, fresh) << "node " << x << ", batch " << batch;
        fresh.resize(std::min<size_t>(fresh.size(), 3));
        ASSERT_EQ(rows[x].TopK(*version, {.k = 3}), fresh) << "node " << x << ", batch " << batch;
        if (dense.empty()) continue;

        std::vector<double> scores(version->id_limit());
        for (const Link& link : whole) scores[link.node] = link.score;
        for (NodeId y = 0; y < scores.size(); ++y) {
          if (y == x || version->HasEdge(x, y)) continue;
          ASSERT_NEAR(scores[y], dense[x][y], 1e-8 * dense[x][y]);
        }
        if (batch % 40 == x) {  // Deltas must also follow on from a row built on a full graph.
          Meter meter(no_limit);
          rows[x] = *TrackedRow::Build(*version, x, index, meter, scorer.workspace());
        }
      }
    }
  }
}

class RowCacheTest : public testing::Test {
 protected:
  static constexpr NodeId kNodes = 1000;

  RowCacheTest() {
    InternNumbers(graph_, kNodes);
    Change(15'000);
  }

  void Change(size_t count) {
    ChangeAtRandom(graph_, random_, count, kNodes);
    version_ = graph_.Publish();
  }
  void ExpectFresh(RowCache& cache, NodeId node, const TopKQuery& query = {}, bool track = true,
                   const Index& index = {}) {
    const Ranking cached = *cache.TopK(scorer_, *version_, node, index, query, track);
    const Ranking fresh = *scorer_.TopK(*version_, node, index, query);
    EXPECT_EQ(cached.links, fresh.links) << index.Name() << " of " << node;
    EXPECT_EQ(cached.exact, fresh.exact);
  }

  Graph graph_;
  Random random_{1};
  GraphPtr version_;
  Scorer scorer_;
};

TEST_F(RowCacheTest, AnswersAsTheColdPathDoesAtAnyBacklog) {
  RowCache cache({});
  const std::vector<Index> indices = FixedIndices();
  for (int batch = 0; batch < 60; ++batch) {
    Change(batch % 20 == 19 ? 3000 : 1 + random_.Below(5));
    for (size_t i = 0; i < 10; ++i) {
      const NodeId node = 90 * i;
      std::vector<NodeId> some = {node, 1, 2, 3};
      const Ranking best = *scorer_.TopK(*version_, node, indices[i], {.k = 5});
      for (const Link& link : best.links) some.push_back(link.node);
      TopKQuery query{.k = 1 + random_.Below(30)};
      if (batch % 5 == 1) query.filter.exclude = some;
      if (batch % 5 == 2) query.filter.candidates = some;
      if (batch % 7 == 3) query.filter.max_degree = 6;
      if (batch % 7 == 4) query.filter.min_score = 0.5;
      ExpectFresh(cache, node, query, true, indices[i]);
    }
  }
  EXPECT_GT(cache.stats().incremental_updates, 400);
  EXPECT_GT(cache.stats().recomputations, 9);
}

TEST_F(RowCacheTest, RecomputesOnlyForALongBacklog) {
  RowCache cache({});
  ExpectFresh(cache, 500);
  Change(200'000);
  ExpectFresh(cache, 500);
  EXPECT_LT(cache.stats().memory_bytes, 1000);  // Built again only once events have slowed.
  ExpectFresh(cache, 500);
  for (int i = 0; i < 20; ++i) {
    ASSERT_TRUE(graph_.AddEdge(500 + i % 3, graph_.Intern("new" + std::to_string(i))));
    version_ = graph_.Publish();
    ExpectFresh(cache, 500);
  }
  EXPECT_EQ(cache.stats().recomputations, 3);
  EXPECT_EQ(cache.stats().incremental_updates, 20);
}

TEST_F(RowCacheTest, AnOlderVersionGetsItsOwnAnswer) {
  RowCache cache({});
  const GraphPtr older = version_;
  Change(500);
  ExpectFresh(cache, 5);
  version_ = older;
  ExpectFresh(cache, 5);
}

TEST_F(RowCacheTest, ARowIsEarnedByRepeatedQueriesWithinTheWorkBudget) {
  RowCache cache({.track_after = 3});
  for (size_t i = 1; i <= 3; ++i) {
    ExpectFresh(cache, 7, {}, false);
    EXPECT_EQ(cache.stats().rows, i / 3);
  }
  const size_t bytes = cache.stats().memory_bytes;
  ExpectFresh(cache, 8, {.limit = {500}});
  EXPECT_LT(cache.stats().memory_bytes, bytes + 1000);
}

TEST_F(RowCacheTest, StaysWithinItsMemoryAndKeepsTrackedRows) {
  constexpr size_t kBytes = 200'000;
  RowCache cache({.memory_bytes = kBytes, .track_after = 1});
  ExpectFresh(cache, 0);
  for (NodeId node = 1; node < 100; ++node) {
    ExpectFresh(cache, node, {}, node > 50);
    ASSERT_LE(cache.stats().memory_bytes, kBytes);
  }
  EXPECT_GT(cache.stats().evictions, 40);
  const uint64_t recomputations = cache.stats().recomputations;
  ExpectFresh(cache, 0);
  EXPECT_EQ(cache.stats().recomputations, recomputations);
}

TEST_F(RowCacheTest, AnIndexWithoutRowsIsNoRecomputation) {
  RowCache cache({});
  for (const char* name : {"cra", "blend"}) ExpectFresh(cache, 5, {}, true, *Index::Parse(name));
  EXPECT_EQ(cache.stats().recomputations, 0);
}

// For ThreadSanitizer. Node 0 is a hub with a directory, and new names keep arriving.
TEST_F(RowCacheTest, QueriesFromManyThreadsRunBesideTheWriter) {
  for (NodeId leaf = 1; leaf < 700; ++leaf) graph_.AddEdge(0, leaf);
  RowCache cache({.memory_bytes = 600'000});
  std::atomic<int> queries = 0;
  std::vector<std::jthread> readers;
  readers.reserve(3);
  for (int seed = 0; seed < 3; ++seed) {
    readers.emplace_back([&, seed](const std::stop_token& stop) {
      Random random(seed);
      Scorer scorer;
      for (; !stop.stop_requested(); ++queries, queries.notify_one()) {
        const GraphPtr version = graph_.Pin();
        const auto node = version->Find(std::to_string(SkewedNode(random, 30)));
        if (!node) continue;
        const Index index{Base::kRa, random.Below(2) == 0 ? Form::kScf : Form::kPlain};
        EXPECT_EQ(cache.TopK(scorer, *version, *node, index, {}, *node < 3)->links,
                  scorer.TopK(*version, *node, index, {})->links);
      }
    });
  }
  for (int batch = 0; batch < 150; ++batch) {
    ChangeAtRandom(graph_, random_, 1 + random_.Below(8), kNodes + 15 * batch);
    graph_.AddEdge(0, graph_.Intern("a name too long to lie inline " + std::to_string(batch)));
    graph_.Publish();
    queries.wait(queries);
  }
  readers.clear();
  EXPECT_GT(cache.stats().incremental_updates, 0);
}

}  // namespace
}  // namespace linkcast
