// katz, lo and spm beside their definitions, worked out with plain dense matrices.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <thread>

#include "score/global_top.h"
#include "score/scorer.h"
#include "score/spectral_search.h"
#include "spectral/spectrum.h"
#include "support/dense_reference.h"
#include "support/test_graphs.h"

namespace linkcast {
namespace {

using testing::HasSubstr;

Matrix Zeros(size_t n) { return {n, std::vector<double>(n)}; }

Matrix Adjacency(const GraphVersion& graph) {
  Matrix a = Zeros(graph.id_limit());
  graph.ForEachEdge([&](Edge edge) { a[edge.u][edge.v] = a[edge.v][edge.u] = 1; });
  return a;
}

struct Eigenpairs {
  std::vector<double> values;
  Matrix vectors;  // One in each row.
};

// Jacobi's method: rotate each pair of axes until nothing is left off the diagonal.
Eigenpairs Diagonalise(Matrix a) {
  const size_t n = a.size();
  Eigenpairs pairs{.vectors = Zeros(n)};
  for (size_t i = 0; i < n; ++i) pairs.vectors[i][i] = 1;
  for (bool rotated = true; std::exchange(rotated, false);) {
    for (size_t p = 0; p < n; ++p) {
      for (size_t q = p + 1; q < n; ++q) {
        if (std::abs(a[p][q]) < 1e-14) continue;
        rotated = true;
        const double angle = std::atan(2 * a[p][q] / (a[q][q] - a[p][p])) / 2;
        const auto rotate = [c = std::cos(angle), s = std::sin(angle)](double& x, double& y) {
          y = s * std::exchange(x, c * x - s * y) + c * y;
        };
        for (size_t k = 0; k < n; ++k) rotate(a[k][p], a[k][q]);
        for (size_t k = 0; k < n; ++k) rotate(a[p][k], a[q][k]);
        for (size_t k = 0; k < n; ++k) rotate(pairs.vectors[p][k], pairs.vectors[q][k]);
      }
    }
  }
  for (size_t i = 0; i < n; ++i) pairs.values.push_back(a[i][i]);
  return pairs;
}

// Adds weight(λ, x) x xᵀ for each eigenpair.
template <typename Weight>
void AddOuterProducts(const Eigenpairs& pairs, Weight weight, Matrix& sum) {
  for (size_t d = 0; d < pairs.values.size(); ++d) {
    const std::vector<double>& x = pairs.vectors[d];
    const double w = weight(pairs.values[d], x);
    for (size_t i = 0; i < x.size(); ++i) {
      for (size_t j = 0; j < x.size(); ++j) sum[i][j] += w * x[i] * x[j];
    }
  }
}

Matrix DenseKatzOrLo(const Eigenpairs& pairs, const Index& index) {
  const double largest = std::ranges::max(pairs.values);
  const bool katz = index.base == Base::kKatz;
  const double p = index.parameter != 0 ? index.parameter
                   : katz               ? 0.3 / largest
                                        : 1 / (largest * largest);
  Matrix scores = Zeros(pairs.values.size());
  AddOuterProducts(
      pairs,
      [&](double value, const auto&) {
        return katz ? 1 / (1 - p * value) - 1 : p * std::pow(value, 3) / (p * value * value + 1);
      },
      scores);
  return scores;
}

void ExpectScores(const GraphVersion& graph, const Index& index, const Matrix& expected) {
  SCOPED_TRACE(index.Name());
  constexpr double kNoise = 1e-12;  // Of the reference itself.
  Scorer scorer;
  for (NodeId x = 0; x < graph.id_limit(); ++x) {
    double best = 0;
    std::vector<Edge> pairs;
    for (NodeId y = 0; y < graph.id_limit(); ++y) {
      if (y != x && !graph.HasEdge(x, y)) best = std::max(best, expected[x][y]);
      if (y != x) pairs.push_back({x, y});
    }
    const double allowed = 1e-6 * best + kNoise;
    const Ranking ranking = scorer.TopK(graph, x, index, {.k = graph.id_limit()}).value();
    EXPECT_TRUE(ranking.exact);
    EXPECT_TRUE(std::ranges::is_sorted(ranking.links, std::greater(), &Link::score));
    std::vector<double> listed(graph.id_limit());
    for (const Link& link : ranking.links) listed[link.node] = link.score;
    const std::vector<double> scores = scorer.ScorePairs(graph, {&index, 1}, pairs).value()[0];
    for (size_t i = 0; i < pairs.size(); ++i) {
      const NodeId y = pairs[i].v;
      ASSERT_NEAR(listed[y], graph.HasEdge(x, y) ? 0 : std::max(expected[x][y], 0.0), allowed);
      ASSERT_NEAR(scores[i], expected[x][y], allowed + 1e-9 * std::abs(expected[x][y]));
    }
    EXPECT_EQ(scorer.Score(graph, x, pairs[0].v, index)->score, scores[0]);
  }
}

Index IndexOf(std::string_view name) { return Index::Parse(name).value(); }

TEST(Spectral, KatzAndLoEqualDenseMatrices) {
  std::vector<Edge> path;
  path.reserve(24);
  for (NodeId i = 0; i < 24; ++i) path.push_back({i, i + 1});
  const std::vector<Edge> parts = {{0, 1}, {0, 2}, {0, 3}, {5, 6}, {6, 7}, {5, 7}, {8, 9}};
  for (const GraphPtr& graph : {SkewedGraph(40, 120, 1), SkewedGraph(40, 45, 2),
                                SkewedGraph(16, 90, 3), GraphOf(path), GraphOf(parts)}) {
    const Eigenpairs pairs = Diagonalise(Adjacency(*graph));
    const double largest = std::ranges::max(pairs.values);
    EXPECT_NEAR(EigenvalueOf(*graph, {}).value(), largest, 1e-9 * largest);
    for (const Index& index :
         {IndexOf("katz"), IndexOf(fmt::format("katz:beta={}", 0.99 / largest)),
          IndexOf("katz:beta=0.001"), IndexOf("lo"), IndexOf("lo:alpha=3")}) {
      ExpectScores(*graph, index, DenseKatzOrLo(pairs, index));
    }
  }
}

TEST(Spectral, SpmEqualsDenseMatrices) {
  // No draw of this graph repeats an eigenvalue, so the definition leaves nothing open.
  Random random(4);
  std::vector<Edge> edges;
  for (const auto& [first, end] : {std::pair<NodeId, NodeId>{0, 22}, {22, 40}}) {
    for (NodeId u = first; u < end; ++u) {
      for (NodeId v = u + 1; v < end; ++v) {
        if (random.Below(2) == 0) edges.push_back({u, v});
      }
    }
  }
  const GraphPtr graph = GraphOf(edges);
  Matrix expected = Zeros(graph->id_limit());
  for (int draw = 0; draw < kSpmDraws; ++draw) {
    const std::vector<Edge> taken = PerturbedEdges(*graph, draw);
    ASSERT_EQ(std::ssize(taken), std::lround(0.1 * edges.size()));
    ASSERT_NE(taken, PerturbedEdges(*graph, draw + 1));
    Matrix rest = Adjacency(*graph);
    for (const Edge edge : taken) rest[edge.u][edge.v] = rest[edge.v][edge.u] = 0;
    AddOuterProducts(
        Diagonalise(rest),
        [&](double value, const std::vector<double>& x) {
          for (const Edge edge : taken) value += 2 * x[edge.u] * x[edge.v];
          return value / kSpmDraws;
        },
        expected);
  }
  double done = 0;
  const auto on_step = [&](double share, double) { done += share; };
  ASSERT_TRUE(PrepareIndex(*graph, IndexOf("spm"), {.threads = 3, .on_step = on_step}).ok());
  EXPECT_NEAR(done, 1, 1e-9);
  ExpectScores(*graph, IndexOf("spm"), expected);
}

TEST(Spectral, NamesAndRefusals) {
  for (const char* name : {"katz", "katz:beta=0.01", "lo", "lo:alpha=1e-05", "spm"}) {
    EXPECT_EQ(IndexOf(name).Name(), name);
  }
  for (const char* name : {"katz:", "katz:beta=0", "katz:beta=-1", "katz:beta=nan", "katz:alpha=1",
                           "lo:alpha=1x", "lot", "spm:draws=2", "cf-katz"}) {
    EXPECT_FALSE(Index::Parse(name).ok()) << name;
  }
  std::vector<Edge> star;
  for (NodeId leaf = 1; leaf <= 6400; ++leaf) star.push_back({0, leaf});
  const GraphPtr graph = GraphOf(star);  // Its largest eigenvalue is 80.
  for (const uint64_t budget : {kNoBudget, uint64_t{100}}) {
    const absl::Status status =
        Scorer().TopK(*graph, 1, IndexOf("katz:beta=0.0125"), {.limit = {budget}}).status();
    EXPECT_THAT(Message(status), HasSubstr("below 0.0125"));
  }
  EXPECT_THAT(Message(Scorer().Score(*graph, 1, 2, IndexOf("spm")).status()), HasSubstr("1.2 GiB"));
}

TEST(Spectral, TiesGoByNameAndFiltersApply) {
  const GraphPtr graph = GraphOf(std::vector<Edge>{{0, 1}, {1, 5}, {1, 3}, {1, 4}, {1, 2}, {2, 6}});
  const auto nodes = [&](const TopKQuery& query) {
    std::vector<NodeId> found;
    const Ranking ranking = Scorer().TopK(*graph, 0, IndexOf("katz"), query).value();
    found.reserve(ranking.links.size());
    for (const Link& link : ranking.links) found.push_back(link.node);
    return found;
  };
  const std::vector<NodeId> some = {3, 6, 1};
  EXPECT_THAT(nodes({.k = 3}), testing::ElementsAre(2, 3, 4));
  EXPECT_THAT(nodes({.k = 2, .filter = {.exclude = some, .max_degree = 1}}),
              testing::ElementsAre(4, 5));
  EXPECT_THAT(nodes({.filter = {.candidates = some}}), testing::ElementsAre(3, 6));
  EXPECT_EQ(GlobalTop(*graph, IndexOf("katz"), {.k = 1})->front().score,
            Scorer().TopK(*graph, 0, IndexOf("katz"), {.k = 1})->links[0].score);
}

TEST(Spectral, OverTheBudgetAListIsCloseAndSaysSo) {
  const GraphPtr graph = SkewedGraph(2000, 8000, 5);
  for (const Index& index : {IndexOf("katz"), IndexOf("lo")}) {
    Scorer scorer;
    size_t shared = 0;
    for (NodeId node = 100; node < 120; ++node) {
      const Ranking exact = scorer.TopK(*graph, node, index, {}).value();
      const Ranking rough = scorer.TopK(*graph, node, index, {.limit = {20'000}}).value();
      EXPECT_EQ(rough.exact, graph->Degree(node) == 0);
      for (const Link& link : rough.links)
        shared += std::ranges::count(exact.links, link.node, &Link::node);
    }
    EXPECT_GE(shared, 160) << index.Name();
  }
}

TEST(Spectral, TheParameterOfAHoldOutComesFromItsOwnEdges) {
  const GraphPtr graph = GraphOf(std::vector<Edge>{{0, 1}, {1, 2}, {0, 2}});
  EXPECT_NEAR(EigenvalueOf(*graph, {}).value(), 2, 1e-9);
  EXPECT_NEAR(RoughEigenvalueOf(*graph, {}).value(), 2, 1e-3);
  const GraphPtr training = Without(graph, std::vector<Edge>{{0, 2}});
  EXPECT_NEAR(EigenvalueOf(*training, {}).value(), std::sqrt(2), 1e-9);
  EXPECT_NEAR(RoughEigenvalueOf(*training, {}).value(), std::sqrt(2), 1e-3);
}

TEST(Spectral, ACancelledQueryLeavesTheWorkToTheNext) {
  for (const char* name : {"katz", "lo", "spm"}) {
    const GraphPtr graph = SkewedGraph(60, 200, 6);
    const auto top = [&](const Cancelled& cancelled) {
      return Scorer().TopK(*graph, 0, IndexOf(name), {.limit = {.cancelled = cancelled}});
    };
    EXPECT_TRUE(absl::IsCancelled(top([] { return true; }).status()));
    absl::StatusOr<Ranking> beside;
    std::thread other([&] { beside = top({}); });
    const absl::StatusOr<Ranking> own = top({});
    other.join();
    EXPECT_EQ(own.value().links, beside.value().links);
    EXPECT_FALSE(own->links.empty());
  }
}

}  // namespace
}  // namespace linkcast
