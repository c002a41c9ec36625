#include "score/tracked_row.h"

#include <gtest/gtest.h>

#include <cstdlib>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "churn.h"
#include "score/scorer.h"
#include "score/weights.h"

namespace linkcast {
namespace {

constexpr WorkCost kAnyCost = INT64_MAX / 4;  // Rows add to it.

// LINKCAST_ROW_SEEDS raises it for a soak.
uint64_t SeedCount() {
  const char* seeds = std::getenv("LINKCAST_ROW_SEEDS");
  return seeds != nullptr ? std::strtoull(seeds, nullptr, 10) : 1;
}

// Follows some rows through the versions of a graph, and compares each list that they give with a
// search. A row that cannot give a list is often kept, so that its bound is tried when it is loose.
class Follower {
 public:
  Follower(const Index& index, std::vector<std::string> names, uint64_t seed)
      : index_(index), names_(std::move(names)), rows_(names_.size()), random_(seed) {}

  void Check(const GraphVersion& graph) {
    diff_.ListChanges(graph, version_.value_or(graph.version()), Weights::Of(index_.base));
    if (index_.form != Form::kPlain) diff_.ListAdjacentEnds(graph);
    version_ = graph.version();
    for (size_t i = 0; i < rows_.size(); ++i) {
      SCOPED_TRACE(index_.Name() + " of " + names_[i] + " at " + std::to_string(*version_));
      Kept& kept = rows_[i];
      if (kept.row && kept.row->CatchUp(graph, diff_, kAnyCost, scorer_.workspace()).outcome !=
                          TrackedRow::Outcome::kDone) {
        kept.row.reset();
      }
      if (kept.row) {
        ++caught_up;
        const bool listed = Compare(graph, kept, {.k = kept.shape.links});
        answered += listed ? 1 : 0;
        CompareWithFilters(graph, kept);
        if (!listed && random_.Below(2) == 0) kept.row.reset();
      }
      if (const auto node = graph.Find(names_[i]); node && !kept.row) Build(graph, *node, kept);
    }
  }

  size_t caught_up = 0;
  size_t answered = 0;

 private:
  struct Kept {
    NodeId node = kNoNode;
    TrackedRow::Shape shape;
    std::unique_ptr<TrackedRow> row;
  };

  void Build(const GraphVersion& graph, NodeId node, Kept& kept) {
    constexpr std::array<size_t, 5> kLengths = {1, 3, 10, 10, 40};
    kept.node = node;
    kept.shape = {kLengths[random_.Below(kLengths.size())]};
    if (random_.Below(5) == 0) kept.shape.max_degree = 2 + random_.Below(12);
    const WorkLimit no_limit;
    Meter meter(no_limit);
    kept.row = TrackedRow::Build({graph, node, index_, meter, scorer_.workspace()}, kept.shape);
    EXPECT_TRUE(Compare(graph, kept, {.k = kept.shape.leaders()}));
  }

  void CompareWithFilters(const GraphVersion& graph, Kept& kept) {
    const size_t k = 1 + random_.Below(kept.shape.leaders() + 1);
    const Ranking best = *scorer_.TopK(graph, kept.node, index_, {.k = 4});
    std::vector<NodeId> some;
    some.reserve(best.links.size());
    for (const Link& link : best.links) some.push_back(link.node);
    Compare(graph, kept, {.k = k});
    Compare(graph, kept, {.k = kept.shape.links, .filter = {.exclude = some}});
    if (some.empty()) return;
    Compare(graph, kept, {.k = k, .filter = {.min_score = best.links.back().score}});
  }

  // Says whether the row gave a list.
  bool Compare(const GraphVersion& graph, Kept& kept, TopKQuery query) {
    query.filter.max_degree = kept.shape.max_degree;
    const std::optional<std::vector<Link>> links = kept.row->TopK(graph, query);
    if (!links) return false;
    EXPECT_EQ(*links, scorer_.TopK(graph, kept.node, index_, query)->links) << "k " << query.k;
    return true;
  }

  const Index index_;
  const std::vector<std::string> names_;
  std::vector<Kept> rows_;
  Random random_;
  Scorer scorer_;
  VersionDiff diff_;
  std::optional<uint64_t> version_;
};

struct Scenario {
  NodeId nodes = 0;
  std::function<void(Graph&, Random&)> start;
  std::function<void(Graph&, Random&)> change;  // One batch.
};

// Every weighted index must give most of its lists from rows, and all of them rightly.
void Play(const Scenario& scenario) {
  constexpr int kBatches = 60;
  constexpr NodeId kRows = 12;
  std::vector<std::string> names;
  names.reserve(kRows);
  for (NodeId i = 0; i < kRows; ++i) names.push_back(std::to_string(i * scenario.nodes / kRows));
  uint64_t seed = 0;
  for (const Index& index : FixedIndices()) {
    for (uint64_t run = 0; run < SeedCount() && IsWeighted(index.base); ++run) {
      Random random(++seed);
      Graph graph({.idle_nodes = 0, .unused_ids = 1});
      Follower follower(index, names, seed);
      scenario.start(graph, random);
      for (int batch = 0; batch < kBatches; ++batch) {
        follower.Check(*graph.Publish());
        ASSERT_FALSE(testing::Test::HasFailure()) << "seed " << seed;
        scenario.change(graph, random);
      }
      EXPECT_GT(follower.answered, follower.caught_up / 4) << index.Name();
      EXPECT_GT(follower.caught_up, 50) << index.Name();
    }
  }
}

Scenario Churn(NodeId nodes, size_t first_changes, size_t most_changes) {
  return {
      nodes,
      [=](Graph& graph, Random& random) { ChangeAtRandom(graph, random, first_changes, nodes); },
      [=](Graph& graph, Random& random) {
        const size_t count = 1 + random.Below(random.Below(4) == 0 ? most_changes : 3);
        ChangeAtRandom(graph, random, count, nodes);
      }};
}

// All candidates are leaders, and edges come and go again within a batch.
TEST(TrackedRowTest, FollowsATinyGraph) { Play(Churn(14, 20, 6)); }

TEST(TrackedRowTest, FollowsADenseGraph) { Play(Churn(90, 2000, 25)); }

TEST(TrackedRowTest, FollowsASparseGraph) { Play(Churn(600, 2000, 80)); }

// Half of the changes are at the tracked nodes themselves.
TEST(TrackedRowTest, FollowsTheRowsOwnEdges) {
  static constexpr NodeId kNodes = 600;
  Scenario scenario = Churn(kNodes, 6000, 5);
  scenario.change = [](Graph& graph, Random& random) {
    for (uint64_t count = 1 + random.Below(6); count > 0; --count) {
      const NodeId node = graph.Intern(std::to_string(random.Below(3) * kNodes / 12));
      const std::vector<NodeId> neighbors = graph.Neighbors(node);
      if (random.Below(3) == 0 && !neighbors.empty()) {
        graph.RemoveEdge(node, neighbors[random.Below(neighbors.size())]);
      } else {
        graph.AddEdge(node, graph.Intern(std::to_string(random.Below(kNodes + 50))));
      }
      ChangeAtRandom(graph, random, 1, kNodes);
    }
  };
  Play(scenario);
}

// Most nodes hang on a few hubs, which have runs. Nearly every list ends in a tie.
TEST(TrackedRowTest, FollowsTiesAroundHubs) {
  static constexpr NodeId kNodes = 1500;
  const auto toggle = [](Graph& graph, Random& random, size_t count) {
    for (size_t i = 0; i < count; ++i) {
      const NodeId hub =
          graph.Intern(std::to_string(SkewedNode(random, random.Below(4) == 0 ? 80 : 3)));
      const NodeId leaf = graph.Intern(std::to_string(random.Below(kNodes)));
      if (!graph.AddEdge(hub, leaf)) graph.RemoveEdge(hub, leaf);
    }
  };
  Play({kNodes, [&](Graph& graph, Random& random) { toggle(graph, random, 3000); },
        [&](Graph& graph, Random& random) { toggle(graph, random, 1 + random.Below(3)); }});
}

// A node leaves, and one of another name takes its id and its edges. Only the order of ties
// changes.
TEST(TrackedRowTest, FollowsIdsThatAreReused) {
  for (const Index& index : FixedIndices()) {
    if (!IsWeighted(index.base)) continue;
    Graph graph({.idle_nodes = 0, .unused_ids = 1});
    Random random(1);
    const NodeId hub = graph.Intern("hub");
    std::vector<NodeId> leaves;
    leaves.reserve(60);
    for (int i = 0; i < 60; ++i) leaves.push_back(graph.Intern("leaf" + std::to_string(1000 + i)));
    graph.AddEdge(hub, graph.Intern("x"));
    graph.AddEdge(hub, graph.Intern("y"));
    for (const NodeId leaf : leaves) graph.AddEdge(hub, leaf);
    for (const NodeId leaf : leaves) graph.AddEdge(*graph.Lookup("y"), leaf);
    Follower follower(index, {"x"}, 2);
    const uint64_t generation = graph.Publish()->id_generation();
    for (int batch = 0; batch < 30; ++batch) {
      follower.Check(*graph.Publish());
      // Ids are released only once a quarter of them are unused.
      for (int i = 0; i < 30; ++i) graph.Intern("spare" + std::to_string(i));
      const NodeId leaf = leaves[random.Below(leaves.size())];
      graph.RemoveNode(leaf);
      graph.Publish();
      graph.Publish();
      graph.ReleaseUnusedIds(nullptr);
      ASSERT_EQ(graph.Intern("leaf" + std::to_string(999 - batch)), leaf);
      graph.AddEdge(hub, leaf);
      graph.AddEdge(*graph.Lookup("y"), leaf);
    }
    EXPECT_GT(graph.Publish()->id_generation(), generation);
    EXPECT_GT(follower.caught_up, 10);
  }
}

}  // namespace
}  // namespace linkcast
