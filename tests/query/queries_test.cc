#include "query/queries.h"

#include <gtest/gtest.h>

#include <string>

#include "support/test_graphs.h"

namespace linkcast {
namespace {

ListRequest Request(const std::string& node, const std::string& index) {
  return {.node = node, .index = index, .exact = true};
}

class QueriesTest : public testing::Test {
 protected:
  const GraphPtr graph_ = SkewedGraph(20'000, 400'000, 1);
  Queries queries_{{}};
};

TEST_F(QueriesTest, CancellationReachesIntoASingleQuery) {
  for (const char* index : {"scf-ra", "scf-cra", "blend"}) {
    const auto answer = queries_.TopK(*graph_, Request("0", index), [] { return true; });
    EXPECT_TRUE(absl::IsCancelled(answer.status())) << index;
  }
}

TEST_F(QueriesTest, OnlyShortWorkIsTinyAndOnlyBudgetedWorkIsBounded) {
  const auto cost = [&](const auto& request) { return queries_.CostOf(*graph_, request); };
  EXPECT_EQ(cost(Request("19000", "ra")), Cost::kTiny);
  EXPECT_EQ(cost(Request("nobody", "scf-cra")), Cost::kTiny);
  EXPECT_EQ(cost(Request("0", "ra")), Cost::kUnknown);
  EXPECT_EQ(cost(Request("19000", "scf-ra")), Cost::kUnknown);
  EXPECT_EQ(cost(Request("19000", "cra")), Cost::kUnknown);
  EXPECT_EQ(cost(ListRequest{.node = "0"}), Cost::kBounded);
  EXPECT_EQ(cost(ListRequests(1, Request("19000", "ra"))), Cost::kTiny);
  EXPECT_EQ(cost(ListRequests(2, {.node = "0"})), Cost::kUnknown);
  EXPECT_EQ(cost(ListRequests(1000, {.node = "0"})), Cost::kLong);
}

TEST_F(QueriesTest, MemoryLimitNarrowsABatchAndFreesIdleScratchSpace) {
  const ListRequests batch(64, {.node = "100"});
  const Queries::Options options{.rows = {.memory_bytes = 0}, .batch_threads = 8};
  Queries single(options);
  const NamedList expected = single.TopK(*graph_, batch[0]).value();
  const size_t one_scorer = single.scorers().memory_bytes();
  ASSERT_GT(one_scorer, graph_->node_count());

  Queries limited(options);
  limited.scorers().SetMemoryLimit(one_scorer * 5 / 2);
  EXPECT_EQ(limited.BatchTopK(*graph_, batch)->lists, std::vector(64, expected));
  EXPECT_LE(limited.scorers().memory_bytes(), one_scorer * 5 / 2);

  {
    const ScorerPool::Loan held(single.scorers());
    ASSERT_TRUE(single.TopK(*graph_, batch[0]).ok());
  }
  EXPECT_EQ(single.scorers().memory_bytes(), 2 * one_scorer);
  single.scorers().SetMemoryLimit(0);
  EXPECT_EQ(single.scorers().memory_bytes(), one_scorer);
}

}  // namespace
}  // namespace linkcast
