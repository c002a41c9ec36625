#include "graph/pair_filter.h"

#include <gtest/gtest.h>

namespace linkcast {
namespace {

TEST(PairFilterTest, HasEveryPairInEitherOrderAndFewOthersWhenFull) {
  PairFilter filter(5000);
  NodeId pairs = 0;
  for (; !filter.is_full(); ++pairs) filter.Insert(pairs, pairs + 1);
  EXPECT_GE(pairs, 5000);
  size_t strangers = 0;
  for (NodeId node = 0; node < pairs; ++node) {
    EXPECT_TRUE(filter.MayContain(node + 1, node));
    strangers += filter.MayContain(node, node + 2) ? 1 : 0;
  }
  EXPECT_LT(strangers, pairs / 20);
}

}  // namespace
}  // namespace linkcast
