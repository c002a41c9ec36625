#include "service/new_edges.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <string>

#include "store/graph_store.h"

namespace linkcast {
namespace {

TEST(NewEdgesTest, AWindowHoldsAUniformSampleOfTheNewEdgesInOrder) {
  ChangeFeed feed;
  const auto store = *GraphStore::Open({.attachments = {.feed = &feed}});
  NewEdges new_edges(feed, [&] { return store->Pin(); }, /*max_edges=*/200);
  EXPECT_EQ(new_edges.Take().graph, store->Pin());

  EventBatch batch;
  batch.Add({.source = "hub", .target = "catch-up"});
  store->ApplyConsumed(batch, "", /*catching_up=*/true);
  batch.Add({.history = true, .source = "hub", .target = "history"});
  store->ApplyConsumed(batch, "", /*catching_up=*/false);
  EXPECT_TRUE(new_edges.Take().edges.empty());

  for (int leaf = 0; leaf < 2000; ++leaf) {
    batch.Add({.source = "hub", .target = std::to_string(leaf)});
  }
  store->ApplyConsumed(batch, "", /*catching_up=*/false);
  const NewEdges::Window window = new_edges.Take();
  EXPECT_EQ(window.graph->edge_count(), 2002);
  ASSERT_EQ(window.edges.size(), 200);
  EXPECT_TRUE(std::ranges::is_sorted(window.edges));
  EXPECT_NEAR(std::stoi(std::string(window.graph->Name(window.edges[100].v))), 1000, 250);
  EXPECT_TRUE(new_edges.Take().edges.empty());
}

}  // namespace
}  // namespace linkcast
