// Top-10 queries on the cold path, for nodes drawn uniformly.

#include "query/queries.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "bench/graphblas_peer.h"
#include "bench/suites.h"
#include "score/scorer.h"

namespace linkcast::bench {
namespace {

using Lists = std::vector<std::vector<Link>>;

// Floating-point sums break ties in their own way, so scores are compared and not nodes.
bool SameScores(const std::vector<Link>& ours, const std::vector<Link>& theirs) {
  return std::ranges::equal(ours, theirs, [](const Link& a, const Link& b) {
    return std::abs(a.score - b.score) <= 1e-6 * a.score;
  });
}

size_t QueryCount(const Dataset& dataset, const Index& index) {
  const bool large = dataset.edges.size() > 5'000'000;
  return index.form == Form::kPlain ? (large ? 3000 : 10'000) : (large ? 300 : 1000);
}

}  // namespace

void ExactQueries(const Dataset& dataset, Report& report) {
  const GraphVersion& graph = *dataset.graph;
  GraphBlasPeer peer(graph);
  Scorer scorer;
  for (const Index& index : {Index{Base::kRa, Form::kScf}, Index{Base::kRa, Form::kPlain}}) {
    const std::vector<NodeId> nodes = dataset.SampleNodes(QueryCount(dataset, index));
    const std::string method = peer.Tune(index, std::span(nodes).first(nodes.size() / 20));
    Lists ours(nodes.size());
    Lists theirs(nodes.size());
    const std::vector<double> seconds = Race({
        [&] {
          for (size_t i = 0; i < nodes.size(); ++i) {
            ours[i] = scorer.TopK(graph, nodes[i], index, {})->links;
          }
        },
        [&] {
          for (size_t i = 0; i < nodes.size(); ++i) theirs[i] = peer.TopK(nodes[i], index, 10);
        },
    });
    Require(std::ranges::equal(ours, theirs, SameScores), "GraphBLAS gives the same top 10");
    const auto count = static_cast<double>(nodes.size());
    report.Add("Exact `" + index.Name() + "` top-10, mean time",
               {"graph", "linkcast", "GraphBLAS", "its best method", "speed-up"},
               {dataset.name, Duration(seconds[0] / count), Duration(seconds[1] / count), method,
                Times(seconds[1] / seconds[0])},
               seconds[1] / seconds[0]);
  }
}

void BatchedQueries(const Dataset& dataset, Report& report) {
  const GraphVersion& graph = *dataset.graph;
  Queries queries({.rows = {.memory_bytes = 0}, .batch_threads = 1});
  ListRequests requests;
  for (const NodeId node : dataset.SampleNodes(QueryCount(dataset, Index()))) {
    requests.push_back({.node = dataset.names[node], .exact = true});
  }
  std::vector<NamedList> single(requests.size());
  NamedLists batch;
  const std::vector<double> seconds = Race({
      [&] {
        for (size_t i = 0; i < requests.size(); ++i) {
          single[i] = ValueOf(queries.TopK(graph, requests[i]));
        }
      },
      [&] { batch = ValueOf(queries.BatchTopK(graph, requests)); },
  });
  Require(batch.lists == single, "a batch gives the lists of single queries");
  const auto count = static_cast<double>(requests.size());
  report.Add("Exact `scf-ra` top-10 in a batch, mean time",
             {"graph", "single", "in a batch", "speed-up"},
             {dataset.name, Duration(seconds[0] / count), Duration(seconds[1] / count),
              Times(seconds[0] / seconds[1])},
             seconds[0] / seconds[1]);
}

void BudgetedQueries(const Dataset& dataset, Report& report) {
  if (!dataset.generated) return;
  const GraphVersion& graph = *dataset.graph;
  const Index index;
  constexpr size_t kQueries = 1000;
  const std::vector<NodeId> nodes = dataset.SampleNodes(kQueries);
  Require(nodes.size() == kQueries, "the graph has 1,000 nodes");
  GraphBlasPeer peer(graph);
  peer.Tune(index, std::span(nodes).first(15));

  struct Run {
    uint64_t budget;
    std::vector<double> seconds = std::vector<double>(kQueries, INFINITY);
    std::vector<Ranking> rankings = std::vector<Ranking>(kQueries);
  };
  std::array<Run, 3> runs = {{{kDefaultWorkBudget}, {250'000}, {100'000}}};
  Lists exact(kQueries);
  std::vector<double> theirs(kQueries, INFINITY);
  Scorer scorer;
  // The sides take turns. Each times its slowest queries again and keeps the lesser times, since
  // the tail would otherwise be that of the machine's noise.
  constexpr size_t kTurn = 50;
  constexpr size_t kRetakes = 10;
  for (size_t turn = 0; turn < kQueries / kTurn + kRetakes; ++turn) {
    const auto take_turn = [&](std::vector<double>& seconds, auto&& ask) {
      std::vector<size_t> order(kQueries);
      std::iota(order.begin(), order.end(), 0);
      std::ranges::stable_sort(order, std::greater(), [&](size_t i) { return seconds[i]; });
      for (const size_t i : std::span(order).first(kTurn)) {
        seconds[i] = std::min(seconds[i], CpuSecondsOf([&] { ask(i); }));
      }
    };
    take_turn(theirs, [&](size_t i) { exact[i] = peer.TopK(nodes[i], index, 10); });
    for (Run& run : runs) {
      take_turn(run.seconds, [&](size_t i) {
        run.rankings[i] = *scorer.TopK(graph, nodes[i], index, {.limit = {run.budget}});
      });
    }
  }

  for (const Run& run : runs) {
    double returned = 0;
    double right = 0;
    for (size_t i = 0; i < kQueries; ++i) {
      Require(run.rankings[i].links.size() == exact[i].size(), "a sampled list is full");
      for (const Link& link : run.rankings[i].links) {
        ++returned;
        right += std::ranges::count(exact[i], link.node, &Link::node) > 0 ||
                 std::abs(link.score - exact[i].back().score) < 1e-9;
      }
    }
    const auto exact_answers =
        static_cast<double>(std::ranges::count(run.rankings, true, &Ranking::exact));
    const double p99 = Quantile(run.seconds, 0.99);
    report.Add("Budgeted `scf-ra` top-10",
               {"graph", "budget", "p50", "p99", "GraphBLAS p99", "p99 lower by", "exact answers",
                "links in the exact top 10"},
               {dataset.name, std::to_string(run.budget), Duration(Quantile(run.seconds, 0.5)),
                Duration(p99), Duration(Quantile(theirs, 0.99)),
                Times(Quantile(theirs, 0.99) / p99), Number(100 * exact_answers / kQueries) + "%",
                fmt::format("{:.2f}%", 100 * right / returned)});
  }
}

void IndexCosts(const Dataset& dataset, Report& report) {
  const std::vector<NodeId> nodes = dataset.SampleNodes(300);
  std::vector<std::string> columns = {"graph"};
  std::vector<std::string> cells = {dataset.name};
  Scorer scorer;
  for (const char* name : {"cn", "ra", "cra", "scf-cn", "scf-ra", "blend", "scf-cra"}) {
    const Index index = ValueOf(Index::Parse(name));
    const double seconds = Race({[&] {
      for (const NodeId node : nodes) {
        Require(scorer.TopK(*dataset.graph, node, index, {.limit = {kDefaultWorkBudget}}).status());
      }
    }})[0];
    columns.push_back(fmt::format("`{}`", name));
    cells.push_back(Duration(seconds / static_cast<double>(nodes.size())));
  }
  report.Add("Top-10 by index under the default budget, mean time", columns, cells);
}

}  // namespace linkcast::bench
