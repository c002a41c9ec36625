#include "score/row_cache.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <string>
#include <thread>
#include <vector>

#include "churn.h"
#include "support/test_graphs.h"

namespace linkcast {
namespace {

class RowCacheTest : public testing::Test {
 protected:
  static constexpr NodeId kNodes = 2000;

  RowCacheTest() {
    InternNumbers(graph_, kNodes);
    Change(40'000);
  }

  void Change(size_t count) {
    ChangeAtRandom(graph_, random_, count, kNodes);
    version_ = graph_.Publish();
  }
  void ExpectFresh(RowCache& cache, NodeId node, const TopKQuery& query = {}, bool track = true,
                   const Index& index = {}) {
    const Ranking cached = *cache.TopK(scorer_, *version_, node, index, query, {track});
    const Ranking fresh = *scorer_.TopK(*version_, node, index, query);
    EXPECT_EQ(cached.links, fresh.links) << index.Name() << " of " << node;
    EXPECT_EQ(cached.exact, fresh.exact);
  }
  // Reads the rows of the last `count` nodes together. Returns how many took a search.
  uint64_t Sweep(RowCache& cache, NodeId count, const TopKQuery& query = {}) {
    const uint64_t before = cache.stats().recomputations;
    for (NodeId node = kNodes - count; node < kNodes; ++node) {
      EXPECT_EQ(cache.TopK(scorer_, *version_, node, {}, query, {true, count})->links,
                scorer_.TopK(*version_, node, {}, query)->links);
    }
    return cache.stats().recomputations - before;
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
  EXPECT_GT(cache.stats().incremental_updates, 100);
  EXPECT_GT(cache.stats().recomputations, 9);
}

TEST_F(RowCacheTest, ManyRowsShareABacklogThatOneCouldNotAfford) {
  RowCache many({});
  RowCache one({});
  EXPECT_EQ(Sweep(many, 200), 200);
  EXPECT_EQ(Sweep(one, 1), 1);
  uint64_t searches = 0;
  for (int batch = 0; batch < 5; ++batch) {
    // Edges among new nodes are work to read, and change no list.
    for (int i = 0; i < 2000; ++i) {
      const std::string name = std::to_string(batch) + "-" + std::to_string(i);
      graph_.AddEdge(graph_.Intern("u" + name), graph_.Intern("v" + name));
    }
    version_ = graph_.Publish();
    searches += Sweep(many, 200);
    EXPECT_EQ(Sweep(one, 1), 1);
  }
  EXPECT_EQ(searches, 0);
}

TEST_F(RowCacheTest, RowsOfSeveralIndicesShareTheMemoryForDiffs) {
  // The limits leave room for none of the diffs, for some, and for all.
  for (const size_t bytes : {20'000, 100'000, 400'000, 4'000'000}) {
    RowCache cache({.memory_bytes = bytes});
    for (int batch = 0; batch < 4; ++batch) {
      Change(3);
      for (NodeId node = kNodes - 30; node < kNodes; ++node) {
        const Index index = FixedIndices()[node % 9];
        EXPECT_EQ(cache.TopK(scorer_, *version_, node, index, {}, {true, 30})->links,
                  scorer_.TopK(*version_, node, index, {})->links);
        ASSERT_LE(cache.stats().memory_bytes, bytes);
      }
    }
    EXPECT_EQ(cache.stats().incremental_updates > 0, bytes > 20'000) << bytes;
  }
}

TEST_F(RowCacheTest, RowsRestDuringABurstAndReturnAfterIt) {
  RowCache cache({});
  Sweep(cache, 100);
  for (const size_t burst : {200'000, 150'000, 150'000}) {
    Change(burst);
    EXPECT_EQ(Sweep(cache, 100), 100);
    EXPECT_EQ(cache.stats().rows, 0);
  }
  Change(1);
  Sweep(cache, 100);
  EXPECT_EQ(cache.stats().rows, 100);
  Change(1);
  EXPECT_LT(Sweep(cache, 100), 20);
}

TEST_F(RowCacheTest, ARowThatNeverPaysIsSeldomBuilt) {
  RowCache cache({});
  size_t builds = 0;
  for (int i = 0; i < 100; ++i) {
    // A node that comes back within the limit on degrees always ends the row.
    const NodeId other = graph_.Intern("other" + std::to_string(i));
    for (NodeId hub = 0; hub < 3; ++hub) graph_.AddEdge(other, hub);
    const NodeId last = graph_.Intern("other" + std::to_string(i - 1));
    graph_.RemoveNode(last);
    version_ = graph_.Publish();
    ExpectFresh(cache, 500, {.filter = {.max_degree = 2}});
    builds += cache.stats().rows;
  }
  EXPECT_GT(builds, 1);
  EXPECT_LT(builds, 15);
}

TEST_F(RowCacheTest, ARowGrowsForALongerListOrAFilter) {
  RowCache cache({});
  std::vector<NodeId> best;
  const Ranking ranking = *scorer_.TopK(*version_, kNodes - 1, {}, {.k = 40});
  best.reserve(ranking.links.size());
  for (const Link& link : ranking.links) best.push_back(link.node);
  for (const TopKQuery& query : {TopKQuery{}, {.filter = {.exclude = best}}, {.k = 200}}) {
    for (int i = 0; i < 200; ++i) Sweep(cache, 1, query);
    EXPECT_EQ(Sweep(cache, 1, query), 0) << query.k;
  }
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
  for (size_t i = 1; i <= 4; ++i) {
    ExpectFresh(cache, 7, {}, false);
    EXPECT_EQ(cache.stats().rows, i / 4);
  }
  const size_t bytes = cache.stats().memory_bytes;
  ExpectFresh(cache, 8, {.limit = {500}});
  EXPECT_LT(cache.stats().memory_bytes, bytes + 1000);
}

TEST_F(RowCacheTest, NodesThatAreAskedForInTurnEarnRows) {
  constexpr NodeId kAsked = 1000;
  RowCache cache({});
  for (int sweep = 0; sweep < 25; ++sweep) {
    for (NodeId node = 0; node < kAsked; ++node) {
      ASSERT_TRUE(cache.TopK(scorer_, *version_, node, {Base::kRa, Form::kPlain}, {}).ok());
    }
  }
  EXPECT_GE(cache.stats().rows, kAsked * 99 / 100);
}

TEST_F(RowCacheTest, StaysWithinItsMemoryAndKeepsTrackedRows) {
  constexpr size_t kBytes = 300'000;
  RowCache cache({.memory_bytes = kBytes, .track_after = 1});
  ExpectFresh(cache, 1000);
  for (NodeId node = 1; node < 100; ++node) {
    for (int twice = 0; twice < 2; ++twice) ExpectFresh(cache, 1000 + node, {}, node > 50);
    ASSERT_LE(cache.stats().memory_bytes, kBytes);
  }
  EXPECT_GT(cache.stats().evictions, 40);
  const uint64_t recomputations = cache.stats().recomputations;
  ExpectFresh(cache, 1000);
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
  RowCache cache({.memory_bytes = 2'000'000});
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
        EXPECT_EQ(cache.TopK(scorer, *version, *node, index, {}, {*node < 3, 1 + random.Below(30)})
                      ->links,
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
