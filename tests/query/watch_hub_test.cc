#include "query/watch_hub.h"

#include <gtest/gtest.h>

#include <atomic>
#include <latch>
#include <map>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "base/mutex.h"
#include "base/random.h"
#include "graph/graph.h"

namespace linkcast {
namespace {

NamedList WithoutVersion(NamedList list) {
  list.version = 0;
  return list;
}

class WatchHubTest : public testing::Test {
 protected:
  void Add(const std::string& u, const std::string& v) {
    graph_.AddEdge(graph_.Intern(u), graph_.Intern(v));
  }
  void Remove(const std::string& u, const std::string& v) {
    graph_.RemoveEdge(graph_.Intern(u), graph_.Intern(v));
  }
  void Publish() {
    graph_.Publish();
    hub_.Notify();
  }
  void PublishAndFlush() {
    Publish();
    hub_.Flush();
  }

  static ListRequests Request(const std::vector<std::string>& nodes, const std::string& index) {
    ListRequests request;
    for (const std::string& node : nodes) {
      request.push_back({.node = node, .index = index, .reasons = true});
    }
    return request;
  }
  std::unique_ptr<WatchHub::Subscription> Watch(const ListRequests& request) {
    return hub_.Subscribe(request, [this] { ++wakes_; }).value();
  }

  // Watches a's best link, c, to which m and n lead equally strongly.
  std::unique_ptr<WatchHub::Subscription> WatchTiedMutuals() {
    for (const char* mutual : {"m", "n"}) {
      Add("a", mutual);
      Add("c", mutual);
    }
    Publish();
    ListRequests request = Request({"a"}, "cn");
    request[0].k = 1;
    auto subscription = Watch(request);
    hub_.Flush();
    return subscription;
  }

  // Makes the scf-cra list of "0" a costly one.
  void AddDenseCore() {
    Random random(1);
    for (int i = 0; i < 80'000; ++i) {
      Add(std::to_string(random.Below(400)), std::to_string(400 + random.Below(400)));
      if (i % 4 == 0)
        Add(std::to_string(random.Below(200)), std::to_string(200 + random.Below(200)));
    }
  }

  // From a layer that keeps no rows.
  NamedList Fresh(ListRequest request) {
    request.exact = true;
    return WithoutVersion(fresh_.TopK(*graph_.Pin(), request).value());
  }

  Graph graph_;
  Queries queries_{{.work_budget = 10}};  // Which a watched list must not heed.
  Queries fresh_{{.rows = {.memory_bytes = 0}}};
  std::atomic<int> wakes_ = 0;
  WatchHub hub_{queries_, [this] { return graph_.Pin(); }, 100};
};

class WatchProperty : public WatchHubTest, public testing::WithParamInterface<int> {
 protected:
  std::string AnyNode() { return std::to_string(random_.Below(nodes_)); }

  ListRequests MixedRequest() {
    const char* indices[] = {"scf-ra", "ra", "cf-cn", "aa", "scf-cn", "scf-cra", "blend", "auto"};
    ListRequests request;
    // Enough, for some seeds, to be swept by more than one thread.
    for (int i = 0; i < (GetParam() % 4 == 1 ? 72 : 24); ++i) {
      ListRequest& list = request.emplace_back();
      list.node = std::to_string(i);
      list.index = indices[i % 8];
      list.k = 1 + random_.Below(12);
      list.reasons = random_.Below(4) > 0;
      if (random_.Below(4) == 0) list.filter.exclude = {AnyNode()};
      if (random_.Below(6) == 0) list.filter.max_degree = 4;
      if (random_.Below(6) == 0) list.filter.min_score = 0.3;
      if (random_.Below(6) == 0) {
        for (std::string& node : list.filter.candidates.emplace(15)) node = AnyNode();
      }
    }
    return request;
  }

  // Keeps the mean degree near 4, so that most changes are far from most lists.
  void Change() {
    const NodeId u = graph_.Intern(AnyNode());
    const std::vector<NodeId> neighbors = graph_.Neighbors(u);
    if (random_.Below(50) == 0) {
      graph_.RemoveNode(u);
    } else if (random_.Below(8) < neighbors.size()) {
      graph_.RemoveEdge(u, neighbors[random_.Below(neighbors.size())]);
    } else {
      graph_.AddEdge(u, graph_.Intern(AnyNode()));
    }
  }

  Random random_{static_cast<uint64_t>(GetParam())};
  const uint64_t nodes_ = 30 + 50 * (GetParam() % 4);
};

TEST_P(WatchProperty, LastMessageEqualsFreshExactTopK) {
  const ListRequests request = MixedRequest();
  const auto subscription = Watch(request);
  std::map<std::string, NamedList> last;
  for (uint64_t i = 0; i < 3 * nodes_; ++i) Change();
  for (int step = 0; step < 250; ++step) {
    // Versions come while the hub is at work, so it skips some.
    for (uint64_t versions = step % 10 == 0 ? 20 : 1; versions > 0; --versions) {
      Change();
      Publish();
    }
    if (step % 60 == 59) {
      const Index tuned = *Index::Parse(step % 120 == 59 ? "cn" : "scf-aa");
      queries_.SetAutoIndex(tuned);
      fresh_.SetAutoIndex(tuned);
    }
    hub_.Flush();
    while (const auto message = subscription->Next()) {
      NamedList& before = last[message->node];
      ASSERT_NE(WithoutVersion(before), WithoutVersion(*message));
      ASSERT_LE(before.version, message->version);
      before = *message;
    }
    for (const ListRequest& list : request) {
      ASSERT_EQ(WithoutVersion(last[list.node]), Fresh(list)) << "step " << step;
    }
  }
  EXPECT_GT(queries_.row_stats().incremental_updates, 0);
}

INSTANTIATE_TEST_SUITE_P(Seeds, WatchProperty, testing::Range(1, 9));

TEST_F(WatchHubTest, SendsEachListAtOnceInOrderEvenForUnknownNodes) {
  Add("a", "b");
  Add("b", "c");
  Publish();
  const auto subscription = Watch(Request({"nobody", "a"}, "ra"));
  hub_.Flush();
  EXPECT_FALSE(subscription->Next()->known);
  EXPECT_EQ(subscription->Next()->links[0].node, "c");
  EXPECT_EQ(subscription->Next(), nullptr);
}

TEST_F(WatchHubTest, DistantChangeCostsNoMessageAndNoExplanation) {
  Add("a", "b");
  Add("b", "c");
  Publish();
  const auto subscription = Watch(Request({"a"}, "scf-ra"));
  hub_.Flush();
  ASSERT_NE(subscription->Next(), nullptr);
  Add("x", "y");
  PublishAndFlush();
  EXPECT_EQ(wakes_, 1);
  EXPECT_EQ(hub_.stats().explanations, 1);
}

TEST_F(WatchHubTest, ChangeOfReasonsAloneIsSent) {
  const auto subscription = WatchTiedMutuals();
  EXPECT_EQ(subscription->Next()->links[0].mutual[0], "m");
  Add("m", "z");
  PublishAndFlush();
  EXPECT_EQ(subscription->Next()->links[0].mutual[0], "n");
}

TEST_F(WatchHubTest, ReasonsSurviveMoreChangesThanTheLogHolds) {
  const auto subscription = WatchTiedMutuals();
  Add("m", "z");
  for (int i = 0; i < 40'000; ++i) {
    Add("x", "y");
    Remove("x", "y");
  }
  PublishAndFlush();
  EXPECT_EQ(subscription->Next()->links[0].mutual[0], "n");
}

TEST_F(WatchHubTest, SlowSubscriberGetsOnlyTheLatestState) {
  Add("a", "b");
  Publish();
  const auto subscription = Watch(Request({"a"}, "cn"));
  for (int i = 0; i < 5; ++i) {
    Add("b", std::to_string(i));
    PublishAndFlush();
  }
  EXPECT_EQ(subscription->Next()->links.size(), 5);
  EXPECT_EQ(subscription->Next(), nullptr);

  Add("b", "passing");
  PublishAndFlush();
  Remove("b", "passing");
  PublishAndFlush();
  EXPECT_EQ(subscription->Next(), nullptr);
}

TEST_F(WatchHubTest, ACostlyListHoldsUpNoOther) {
  AddDenseCore();
  Add("a", "b");
  Publish();
  // The first to pin a version is the thread that sweeps. Any other is the slow lane's.
  std::latch slow_lane_busy(1);
  std::latch release(1);
  std::atomic<std::thread::id> sweeper;
  std::atomic<bool> held = false;
  const auto pin = [&] {
    GraphPtr graph = graph_.Pin();
    if (sweeper.load() == std::thread::id()) sweeper = std::this_thread::get_id();
    if (sweeper.load() != std::this_thread::get_id() && !held.exchange(true)) {
      slow_lane_busy.count_down();
      release.wait();
    }
    return graph;
  };
  WatchHub hub(queries_, pin, 10);
  const ListRequests request = Request({"0"}, "scf-cra");
  const auto costly = hub.Subscribe(request, {}).value();
  slow_lane_busy.wait();

  const auto wake = [&] {
    ++wakes_;
    wakes_.notify_one();
  };
  const auto cheap = hub.Subscribe(Request({"a"}, "cn"), wake).value();
  for (int links = 0; links < 3; ++links) {
    wakes_.wait(links);
    EXPECT_EQ(cheap->Next()->links.size(), links);
    Add("b", "new" + std::to_string(links));
    Add("0", std::to_string(links + 1));
    graph_.Publish();
    hub.Notify();
  }
  EXPECT_EQ(costly->Next(), nullptr);

  release.count_down();  // On a version that is stale by now.
  hub.Flush();
  EXPECT_EQ(WithoutVersion(*costly->Next()), Fresh(request[0]));
}

TEST_F(WatchHubTest, FirstMessagesWaitForACostlyListBeforeThem) {
  AddDenseCore();
  Publish();
  const auto subscription = Watch(Request({"0", "nobody"}, "scf-cra"));
  hub_.Flush();
  EXPECT_EQ(subscription->Next()->node, "0");
  EXPECT_EQ(subscription->Next()->node, "nobody");
}

TEST_F(WatchHubTest, ALinkWhoseIdIsReusedGetsItsNewName) {
  Graph graph({.idle_nodes = 0, .unused_ids = 1});
  const NodeId mutual = graph.Intern("m");
  const NodeId link = graph.Intern("old");
  graph.AddEdge(graph.Intern("a"), mutual);
  graph.AddEdge(mutual, link);
  Mutex mutex;
  GraphPtr shown = graph.Publish();
  const auto pin = [&] {
    const MutexLock lock(mutex);
    return shown;
  };
  WatchHub hub(queries_, pin, 1);
  const auto subscription = hub.Subscribe(Request({"a"}, "ra"), {}).value();
  hub.Flush();
  EXPECT_EQ(subscription->Next()->links.at(0).node, "old");

  // The hub sees none of the versions in between.
  const auto replace = [&](const std::string& name) {
    {
      const MutexLock lock(mutex);
      shown.reset();
      graph.RemoveNode(link);
      graph.Publish();
      graph.ReleaseUnusedIds(nullptr);
      ASSERT_EQ(graph.Intern(name), link);
      graph.AddEdge(mutual, link);
      shown = graph.Publish();
    }
    hub.Flush();
  };
  replace("new");
  const std::shared_ptr<const NamedList> renamed = subscription->Next();
  ASSERT_NE(renamed, nullptr);
  EXPECT_EQ(renamed->links.at(0).node, "new");
  replace("new");
  EXPECT_EQ(subscription->Next(), nullptr);
}

TEST_F(WatchHubTest, RowsOfAnEndedWatchMakeRoom) {
  std::vector<std::string> nodes;
  for (int i = 0; i < 200; ++i) Add("hub", nodes.emplace_back(std::to_string(i)));
  Publish();
  Queries queries({.rows = {.memory_bytes = 100'000}});
  WatchHub hub(queries, [this] { return graph_.Pin(); }, 200);
  auto subscription = hub.Subscribe(Request(nodes, "cn"), {}).value();
  hub.Flush();
  ASSERT_LT(queries.row_stats().rows, nodes.size());
  subscription.reset();
  hub.Flush();

  subscription = hub.Subscribe(Request({"0", "1", "2", "3"}, "ra"), {}).value();
  hub.Flush();
  Add("x", "y");
  Publish();
  hub.Flush();
  EXPECT_EQ(queries.row_stats().incremental_updates, 4);
}

TEST_F(WatchHubTest, LimitCountsListsAndIsFreedAgain) {
  std::vector<std::string> nodes(100);
  for (size_t i = 0; i < nodes.size(); ++i) nodes[i] = std::to_string(i);
  auto all = Watch(Request(nodes, "ra"));
  EXPECT_TRUE(absl::IsResourceExhausted(hub_.Subscribe(Request({"a"}, "ra"), {}).status()));
  all.reset();
  EXPECT_EQ(hub_.stats().lists, 0);
  EXPECT_TRUE(hub_.Subscribe(Request({"a"}, "ra"), {}).ok());
}

}  // namespace
}  // namespace linkcast
