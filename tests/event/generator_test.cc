#include "event/generator.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <set>
#include <tuple>
#include <vector>

namespace linkcast {
namespace {

// Follows a stream, and checks that each event changes the graph.
struct Model {
  explicit Model(const GeneratorOptions& options) : neighbors(options.nodes) {
    Generator generator = *Generator::Create(options);
    while (const std::optional<GeneratedEvent> event = generator.Next()) {
      const auto [u, v, remove, time_ms] = *event;
      EXPECT_TRUE(events.empty() || time_ms > std::get<int64_t>(events.back()));
      EXPECT_NE(u, v);
      EXPECT_EQ(neighbors.at(u).contains(v), remove);
      events.emplace_back(u, v, time_ms);
      if (remove) {
        neighbors[u].erase(v);
        neighbors.at(v).erase(u);
        continue;
      }
      const std::set<uint32_t>& others = neighbors.at(v);
      closes.push_back(
          std::ranges::any_of(neighbors[u], [&](uint32_t z) { return others.contains(z); }));
      neighbors[u].insert(v);
      neighbors[v].insert(u);
    }
  }

  double ClosingShare(size_t first, size_t end) const {
    return std::count(closes.begin() + first, closes.begin() + end, true) /
           static_cast<double>(end - first);
  }

  std::vector<std::set<uint32_t>> neighbors;
  std::vector<std::tuple<uint32_t, uint32_t, int64_t>> events;
  std::vector<bool> closes;  // For each addition, whether it closed a triangle.
};

TEST(GeneratorTest, MakesExactlyTheNodesAndEdgesAskedFor) {
  for (const auto& [nodes, edges] :
       {std::pair{2U, 1U}, {3, 3}, {30, 435}, {100, 99}, {100, 100}, {100, 3000}, {500, 2000}}) {
    const Model model({.nodes = nodes, .edges = edges});
    EXPECT_EQ(model.events.size(), edges);
    EXPECT_EQ(std::ranges::count(model.neighbors, std::set<uint32_t>()), 0) << nodes << " nodes";
  }
}

TEST(GeneratorTest, TheSeedDecidesTheStream) {
  const auto events = [](uint64_t seed) {
    return Model({.nodes = 100, .edges = 500, .seed = seed}).events;
  };
  EXPECT_EQ(events(1), events(1));
  EXPECT_NE(events(1), events(2));
}

TEST(GeneratorTest, RemovesThatShareOfTheEdges) {
  for (const double share : {0.25, 0.875}) {
    const Model model({.nodes = 300, .edges = 2000, .removals = share});
    EXPECT_EQ(model.closes.size(), 2000);
    EXPECT_EQ(model.events.size(), 2000 + share * 2000);
  }
}

TEST(GeneratorTest, HasHubsAndClosesTrianglesUntilItDrifts) {
  const Model model({.nodes = 4000, .edges = 20'000, .drift_at = 0.75});
  EXPECT_GT(std::ranges::max(model.neighbors, {}, &std::set<uint32_t>::size).size(), 12 * 10);
  EXPECT_GT(model.ClosingShare(10'000, 15'000), 0.6);
  EXPECT_LT(model.ClosingShare(15'000, 20'000), 0.15);
}

TEST(GeneratorTest, RefusesWhatCannotBeMade) {
  for (const GeneratorOptions& options : {GeneratorOptions{.nodes = 1, .edges = 1},
                                          {.nodes = 5, .edges = 0},
                                          {.nodes = 5, .edges = 11},
                                          {.nodes = 5, .edges = 5, .removals = 1},
                                          {.nodes = 5, .edges = 5, .drift_at = 1.5}}) {
    EXPECT_TRUE(absl::IsInvalidArgument(Generator::Create(options).status()));
  }
}

}  // namespace
}  // namespace linkcast
