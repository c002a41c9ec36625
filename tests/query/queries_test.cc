#include "query/queries.h"

#include <gtest/gtest.h>

#include <string>

#include "support/test_graphs.h"

namespace linkcast {
namespace {

v1::TopKRequest Request(const std::string& node, const std::string& index) {
  v1::TopKRequest request;
  request.set_node(node);
  request.set_index(index);
  request.set_exact(true);
  return request;
}

class QueriesTest : public testing::Test {
 protected:
  const GraphPtr graph_ = SkewedGraph(20'000, 400'000, 1);
  Queries queries_{{}};
};

TEST_F(QueriesTest, CancellationReachesIntoASingleQuery) {
  for (const char* index : {"scf-ra", "scf-cra", "blend"}) {
    v1::TopKResponse response;
    const absl::Status status =
        queries_.TopK(*graph_, Request("0", index), response, [] { return true; });
    EXPECT_TRUE(absl::IsCancelled(status)) << index;
  }
}

TEST_F(QueriesTest, OnlyShortWorkCountsAsCheap) {
  EXPECT_TRUE(queries_.IsCheap(*graph_, Request("19000", "ra")));
  EXPECT_TRUE(queries_.IsCheap(*graph_, Request("nobody", "scf-cra")));
  EXPECT_FALSE(queries_.IsCheap(*graph_, Request("0", "ra")));
  EXPECT_FALSE(queries_.IsCheap(*graph_, Request("19000", "scf-ra")));
  EXPECT_FALSE(queries_.IsCheap(*graph_, Request("19000", "cra")));
}

}  // namespace
}  // namespace linkcast
