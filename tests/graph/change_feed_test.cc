#include "graph/change_feed.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <string>
#include <thread>
#include <vector>

#include "graph/graph.h"

namespace linkcast {
namespace {

TEST(ChangeFeedTest, CallsEachSubscriberInOrderUntilItsSubscriptionEnds) {
  ChangeFeed feed;
  EXPECT_FALSE(feed.has_subscribers());
  std::string heard;
  const auto note = [&](char name) {
    return feed.Subscribe([&heard, name](const Publication&) { heard += name; });
  };
  ChangeFeed::Subscription a = note('a');
  ChangeFeed::Subscription b = note('b');
  const ChangeFeed::Subscription c = note('c');
  EXPECT_TRUE(feed.has_subscribers());
  feed.Publish({});
  b.reset();
  feed.Publish({});
  a = note('d');
  feed.Publish({});
  EXPECT_EQ(heard,
            "abc"
            "ac"
            "cd");
}

// Under ThreadSanitizer this also shows that a subscriber's data is its own again once its
// subscription has ended, and that the versions it kept can be read beside the writer.
TEST(ChangeFeedTest, SubscribersThatComeAndGoHearAnUnbrokenRun) {
  ChangeFeed feed;
  const std::jthread writer([&](const std::stop_token& stop) {
    Graph graph;
    GraphPtr before = graph.Publish();
    for (int leaf = 0; !stop.stop_requested(); ++leaf, std::this_thread::yield()) {
      const std::string name = std::to_string(leaf / 2 % 100);
      const Event event{
          .op = leaf % 2 == 0 ? Op::kAdd : Op::kRemove, .source = "hub", .target = name};
      graph.Apply({&event, 1});
      const GraphPtr after = graph.Publish();
      feed.Publish({.before = std::exchange(before, after), .after = after});
    }
  });
  const auto come_and_go = [&] {
    for (int visit = 0; visit < 20; ++visit) {
      std::vector<Publication> heard;
      std::atomic<int> count = 0;
      ChangeFeed::Subscription subscription = feed.Subscribe([&](const Publication& publication) {
        heard.push_back(publication);
        count.fetch_add(1, std::memory_order_relaxed);
      });
      while (count.load(std::memory_order_relaxed) < 3) std::this_thread::yield();
      subscription.reset();
      for (size_t i = 1; i < heard.size(); ++i) {
        EXPECT_EQ(heard[i].before, heard[i - 1].after);
        EXPECT_EQ(heard[i].after->edge_count() + heard[i].before->edge_count(), 1);
      }
    }
  };
  const std::jthread first(come_and_go);
  const std::jthread second(come_and_go);
}

}  // namespace
}  // namespace linkcast
