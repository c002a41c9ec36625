#include <gmock/gmock.h>

#include <algorithm>
#include <atomic>
#include <deque>
#include <random>
#include <stdexcept>
#include <thread>

#include "linkcast/linkcast.h"

namespace linkcast::api {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

struct TimedFollow {
  std::string source;
  std::string target;
  int64_t time_ms;
};

// Of 600 users a dozen are online at a time, and follow each other.
std::vector<TimedFollow> BurstyFollows(size_t count) {
  std::mt19937 random(1);
  std::deque<std::string> online;
  std::vector<TimedFollow> follows;
  for (int64_t time_ms = 1'700'000'000'000; follows.size() < count; time_ms += 30'000) {
    if (online.size() < 12 || random() % 4 == 0) online.push_back(std::to_string(random() % 600));
    if (online.size() > 12) online.pop_front();
    const std::string& source = online[random() % online.size()];
    const std::string& target = online[random() % online.size()];
    if (source != target) follows.push_back({source, target, time_ms});
  }
  return follows;
}

std::vector<std::string> Explained(const Recommendations& list) {
  std::vector<std::string> lines;
  lines.reserve(list.links.size());
  for (const Recommendation& link : list.links) lines.push_back(link.node + " " + link.reason);
  return lines;
}

bool Holds(const Recommendations& list, const std::string& node) {
  return std::ranges::count(list.links, node, &Recommendation::node) > 0;
}

Graph SmallTown() {
  Graph graph(EdgeMode::kEither);
  graph.AddEdge("ann", "bob");
  graph.AddEdge("bob", "cy");
  graph.AddEdge("fan", "ann");
  graph.AddEdge("x", "star");
  graph.AddEdge("y", "star");
  return graph;
}

TEST(LibraryRecommend, ListsFollowersThenTheIndexThenPopularNodes) {
  const Snapshot snapshot = SmallTown().Publish();
  const Recommendations list = snapshot.Recommend("ann", {.k = 3});
  EXPECT_TRUE(list.known);
  EXPECT_EQ(list.ranker, "blend");
  ASSERT_THAT(Explained(list), ElementsAre("fan follows_you", "cy mutual", "star popular"));
  EXPECT_EQ(list.links[1].mutual_count, 1U);
  EXPECT_THAT(list.links[1].mutual, ElementsAre("bob"));

  const Recommendations for_newcomer = snapshot.Recommend("nobody", {.k = 1});
  EXPECT_FALSE(for_newcomer.known);
  EXPECT_THAT(Explained(for_newcomer), ElementsAre("star popular"));
}

TEST(LibraryRecommend, ObeysFiltersAndTheExclusionsOfItsSnapshot) {
  Graph graph = SmallTown();
  const Snapshot before = graph.Publish();
  graph.Block("fan", "ann");
  graph.Dismiss("ann", "cy");
  graph.HideNode("star");
  graph.RemoveEdge("ann", "bob");
  const Snapshot after = graph.Publish();
  EXPECT_THAT(Explained(after.Recommend("ann", {.exclude = {"x"}})), ElementsAre("y popular"));
  EXPECT_THAT(after.Recommend("ann", {.candidates = {{"cy"}}}).links, IsEmpty());
  EXPECT_THAT(Explained(before.Recommend("ann", {.candidates = {{"cy"}}})),
              ElementsAre("cy mutual"));
  EXPECT_THROW(after.Recommend("ann", {.k = 0}), std::invalid_argument);
}

TEST(LibraryRecommend, RanksByTheIndexThatItIsGiven) {
  Graph graph = SmallTown();
  graph.SetRecommendIndex("cn");
  const Recommendations list = graph.Publish().Recommend("cy", {.candidates = {{"ann"}}});
  EXPECT_EQ(list.ranker, "cn");
  EXPECT_EQ(list.links.at(0).score, 1);
  EXPECT_THROW(graph.SetRecommendIndex("nonsense"), std::invalid_argument);
}

// Publishes most of the follows at once, then asks for the user's list before each of the rest.
double HitRate(Learning learning, const char* expected_ranker) {
  constexpr size_t kPast = 2000;
  const std::vector<TimedFollow> follows = BurstyFollows(kPast + 300);
  Graph graph(EdgeMode::kEither, learning);
  double hits = 0;
  double links = 0;
  for (size_t i = 0; i < follows.size(); ++i) {
    const auto& [source, target, time_ms] = follows[i];
    if (i >= kPast && !graph.Publish().Follows(source, target)) {
      const Recommendations list = graph.Latest().Recommend(source);
      EXPECT_THAT(list.ranker, testing::MatchesRegex(expected_ranker));
      hits += Holds(list, target) ? 1 : 0;
      ++links;
    }
    graph.AddEdgeAt(source, target, time_ms);
  }
  return hits / links;
}

TEST(LibraryRecommend, LearningFindsMoreOfTheNextLinks) {
  EXPECT_GT(HitRate(Learning::kOn, "learned|active"), HitRate(Learning::kOff, "blend") + 0.1);
}

TEST(LibraryRecommend, ALoadedTableTeachesNothing) {
  Graph graph(EdgeMode::kEither, Learning::kOn);
  for (const TimedFollow& follow : BurstyFollows(2000)) graph.AddEdge(follow.source, follow.target);
  EXPECT_EQ(graph.Publish().Recommend("1").ranker, "blend");
}

TEST(LibraryRecommend, AnOldSnapshotAnswersWhileItsGraphLearnsAndAfterItIsGone) {
  const std::vector<TimedFollow> follows = BurstyFollows(1500);
  auto graph = std::make_unique<Graph>(EdgeMode::kEither, Learning::kOn);
  graph->AddEdgeAt("ann", "bob", follows[0].time_ms);
  graph->AddEdgeAt("bob", "cy", follows[0].time_ms);
  const Snapshot old = graph->Publish();

  std::atomic<bool> done = false;
  std::thread reader([&] {
    while (!done) ASSERT_THAT(Explained(old.Recommend("ann")), ElementsAre("cy mutual"));
  });
  for (size_t i = 0; i < follows.size(); ++i) {
    graph->AddEdgeAt(follows[i].source, follows[i].target, follows[i].time_ms);
    if (i % 100 == 0) graph->Publish();
  }
  done = true;
  reader.join();
  graph.reset();
  EXPECT_NE(old.Recommend("ann").ranker, "blend");
  EXPECT_THAT(Explained(old.Recommend("ann")), ElementsAre("cy mutual"));
}

}  // namespace
}  // namespace linkcast::api
