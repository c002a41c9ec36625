// Tracked rows against the cold path, while the last tenth of a graph's edges arrives.

#include <algorithm>

#include "base/random.h"
#include "bench/suites.h"
#include "score/row_cache.h"

namespace linkcast::bench {
namespace {

constexpr size_t kRows = 100;

// Adds the held-back edges and, for one event in ten, removes an older one. When they run out it
// removes them again.
class Stream {
 public:
  explicit Stream(const Dataset& dataset)
      : edges_(dataset.Shuffled()), first_held_back_(edges_.size() / 10 * 9) {
    for (const std::string& name : dataset.names) graph_.Intern(name);
    std::vector<EdgeChange> changes;
    changes.reserve(first_held_back_);
    for (size_t i = 0; i < first_held_back_; ++i) changes.push_back({edges_[i].u, edges_[i].v, 1});
    graph_.Apply(changes);
  }

  GraphPtr Advance(size_t events) {
    const size_t held_back = edges_.size() - first_held_back_;
    for (size_t done = 0; done < events;) {
      const Edge older = edges_[random_.Below(first_held_back_)];
      const Edge edge =
          random_.Below(10) == 0 ? older : edges_[first_held_back_ + next_++ % held_back];
      done += graph_.AddEdge(edge.u, edge.v) || graph_.RemoveEdge(edge.u, edge.v);
    }
    return graph_.Publish();
  }

 private:
  std::vector<Edge> edges_;
  size_t first_held_back_;
  size_t next_ = 0;
  Graph graph_;
  Random random_{3};
};

// Cold time over tracked time, for queries that each follow `backlog` events.
double SpeedUp(Stream& stream, std::span<const NodeId> nodes, size_t backlog) {
  const Index index;
  RowCache cache({.memory_bytes = size_t{8} << 30});
  Scorer scorer;
  std::vector<Ranking> tracked(nodes.size());
  std::vector<Ranking> cold(nodes.size());
  const auto refresh = [&](const GraphVersion& graph) {
    for (size_t i = 0; i < nodes.size(); ++i) {
      tracked[i] = *cache.TopK(scorer, graph, nodes[i], index, {}, {true, nodes.size()});
    }
  };
  refresh(*stream.Advance(0));

  // Most single events miss a row and a few cost much, so short backlogs need many rounds. The
  // cold path costs the same each time and is timed on 20 of them.
  constexpr size_t kColdRounds = 20;
  const size_t rounds = std::max<size_t>(kColdRounds, 2000 / backlog);
  double tracked_seconds = 0;
  double cold_seconds = 0;
  for (size_t round = 1; round <= rounds; ++round) {
    const GraphPtr graph = stream.Advance(backlog);
    const auto recompute = [&] {
      if (round % (rounds / kColdRounds) != 0) return;
      cold_seconds += CpuSecondsOf([&] {
        for (size_t i = 0; i < nodes.size(); ++i)
          cold[i] = *scorer.TopK(*graph, nodes[i], index, {});
      });
    };
    if (round % 2 == 0) recompute();  // Whichever goes second finds the caches warm.
    tracked_seconds += CpuSecondsOf([&] { refresh(*graph); });
    if (round % 2 == 1) recompute();
  }
  Require(std::ranges::equal(tracked, cold, {}, &Ranking::links, &Ranking::links),
          "tracked rows give the cold path's answers");
  return (cold_seconds / kColdRounds) / (tracked_seconds / static_cast<double>(rounds));
}

}  // namespace

void TrackedRows(const Dataset& dataset, Report& report) {
  Stream stream(dataset);
  const std::vector<NodeId> nodes = dataset.SampleNodes(dataset.generated ? kRows / 5 : kRows);
  std::vector<std::string> columns = {"graph"};
  std::vector<std::string> cells = {dataset.name};
  std::optional<double> after_one;
  for (const size_t backlog : {1, 10, 100, 1000, 10'000, 100'000}) {
    const double speed_up = SpeedUp(stream, nodes, backlog);
    if (!after_one) after_one = speed_up;
    columns.push_back(std::to_string(backlog));
    cells.push_back(Times(speed_up));
  }
  report.Add("Tracked `scf-ra` top-10 against recomputing, by backlog of events", columns, cells,
             after_one);
}

}  // namespace linkcast::bench
