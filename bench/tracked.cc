// The time that scoring takes with tracked rows and without, when their lists are read after each
// batch of events. Builds after the first, and the searches that rows fall back to, are included.

#include <algorithm>

#include "bench/event_stream.h"
#include "bench/fixtures.h"
#include "bench/suites.h"
#include "score/row_cache.h"

namespace linkcast::bench {
namespace {

constexpr size_t kLongBacklog = 10'000;

class TrackedRun {
 public:
  explicit TrackedRun(const Dataset& dataset) : dataset_(dataset), stream_(dataset) {
    for (const std::string& name : dataset.names) graph_.Intern(name);
    std::vector<EdgeChange> changes;
    for (const auto [u, v] : stream_.past()) changes.push_back({u, v, 1});
    graph_.Apply(changes);
  }

  // The time of searching over that with rows.
  double SpeedUp(const Index& index, std::span<const NodeId> nodes, size_t backlog) {
    // Most single events miss a row and a few cost much, so short backlogs need many rounds. A
    // search costs the same each time, so only every few rounds have one, for a part of the nodes.
    constexpr size_t kLeastRounds = 10;
    const auto events = static_cast<size_t>(Patience(dataset_, 2000));
    const size_t rounds = std::max(kLeastRounds, events / backlog);
    const size_t stride = nodes.size() >= 100 && backlog < kLongBacklog ? kLeastRounds : 1;

    RowCache cache({});
    std::vector<Ranking> lists(nodes.size());
    GraphPtr graph = graph_.Publish();
    const auto refresh = [&] {
      for (size_t i = 0; i < nodes.size(); ++i) {
        lists[i] = *cache.TopK(scorer_, *graph, nodes[i], index, {}, {true, nodes.size()});
      }
    };
    refresh();
    double with_rows = 0;
    double searching = 0;
    for (size_t round = 0; round < rounds; ++round) {
      graph_.Apply(stream_.Next(backlog));
      graph = graph_.Publish();
      const size_t step = rounds / kLeastRounds;
      std::vector<std::pair<size_t, Ranking>> searched;
      const auto search = [&] {
        if (round % step != 0) return;
        searching += CpuSecondsOf([&] {
          for (size_t i = round / step % stride; i < nodes.size(); i += stride) {
            searched.emplace_back(i, *scorer_.TopK(*graph, nodes[i], index, {}));
          }
        });
      };
      // Whichever goes first warms the caches for the other, so they take turns where both are
      // whole.
      const bool searches_first = stride == 1 && round / step % 2 == 1;
      if (searches_first) search();
      with_rows += CpuSecondsOf(refresh) / static_cast<double>(rounds);
      if (!searches_first) search();
      for (const auto& [i, list] : searched) {
        Require(list.links == lists[i].links, "tracked rows give a search's answers");
      }
    }
    row_bytes = std::max(row_bytes, cache.stats().memory_bytes / nodes.size());
    return searching * static_cast<double>(stride) / kLeastRounds / with_rows;
  }

  size_t row_bytes = 0;  // The most so far, with each row's share of the diffs.

 private:
  const Dataset& dataset_;
  EventStream stream_;
  Graph graph_;
  Scorer scorer_;
};

}  // namespace

void TrackedRows(const Dataset& dataset, Report& report) {
  if (dataset.edges.size() > kMostEdgesForRows) return;
  struct Case {
    Index index;
    size_t rows;
  };
  constexpr size_t kManyRows = 1000;
  TrackedRun run(dataset);
  for (const auto& [index, rows] :
       {Case{{Base::kRa, Form::kScf}, kManyRows}, Case{{Base::kRa, Form::kPlain}, kManyRows},
        Case{{Base::kRa, Form::kScf}, 10}}) {
    const std::vector<NodeId> nodes = dataset.SampleNodes(rows);
    std::vector<std::string> columns = {"graph"};
    std::vector<std::string> cells = {dataset.name};
    std::optional<double> at_100;
    run.row_bytes = 0;
    for (const size_t backlog : std::initializer_list<size_t>{1, 10, 100, 1000, kLongBacklog}) {
      const double speed_up = run.SpeedUp(index, nodes, backlog);
      if (backlog == 100) at_100 = speed_up;
      columns.push_back(std::to_string(backlog));
      cells.push_back(Times(speed_up));
    }
    if (rows == kManyRows) {
      columns.emplace_back("a row");
      cells.push_back(Number(static_cast<double>(run.row_bytes) / 1e3) + " KB");
    }
    report.Add(
        fmt::format("{} tracked `{}` lists against searching, by backlog; the mean is at 100", rows,
                    index.Name()),
        columns, cells, at_100);
  }
}

}  // namespace linkcast::bench
