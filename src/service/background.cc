#include "service/background.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "base/threads.h"
#include "service/new_edges.h"

namespace linkcast {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::milliseconds;

bool AwaitReady(const std::stop_token& stop, const Engine& engine) {
  while (!engine.Status().ready) {
    if (!Sleep(stop, milliseconds(10))) return false;
  }
  return true;
}

milliseconds FirstDelay(Schedule schedule, const GraphVersion& graph, const Monitor& monitor) {
  const milliseconds interval = schedule.interval;
  const std::optional<Evaluation> last = monitor.Latest(Protocol::kRandom);
  if (!last) return graph.edge_count() > 0 ? schedule.first_delay : interval;
  return std::clamp(milliseconds(last->time_ms - WallTimeMs()) + interval, milliseconds(0),
                    interval);
}

class RowKeeper {
 public:
  explicit RowKeeper(Queries& queries) : queries_(queries), options_(queries.options()) {}

  void Sweep(const std::stop_token& stop, const GraphVersion& graph) {
    const Index index = *queries_.Resolve("");
    if (graph.version() == version_ && index == index_) return;
    version_ = graph.version();
    if (index != index_) ReleaseRows(graph);
    index_ = index;
    if (!RowCache::HasRows(index)) {
      if (!std::exchange(warned_of_index_, true)) {
        spdlog::warn(
            "--track keeps no rows while the default index is {}: only the cn, ra and aa forms "
            "have them",
            index.Name());
      }
      return;
    }

    // Rows grow with the graph. Going on over more than fit would evict each before its next turn.
    const uint64_t evictions = queries_.row_stats().evictions;
    if (evictions > std::exchange(evictions_, evictions) && Full()) reach_ -= (reach_ + 7) / 8;

    const size_t count = options_.tracked.all ? graph.id_limit() : options_.tracked.names.size();
    const Cancelled cancelled = [&] { return stop.stop_requested(); };
    const ScorerPool::Loan scorer(queries_.scorers());
    ListRequest request;
    for (size_t i = 0; i < count && !cancelled() && (i < reach_ || !Full()); ++i) {
      request.node = NameAt(graph, i);
      queries_.RankAndKeepRow(*scorer, graph, request, index, count, cancelled).IgnoreError();
      reach_ = std::max(reach_, i + 1);
    }
    if (reach_ < count && Full() && !std::exchange(warned_of_memory_, true)) {
      spdlog::warn("only {} of the {} nodes of --track fit in --row-memory", reach_, count);
    }
  }

 private:
  std::string_view NameAt(const GraphVersion& graph, size_t i) const {
    if (!options_.tracked.all) return options_.tracked.names[i];
    return graph.Degree(i) > 0 ? graph.Name(i) : "";  // An unused id has no name.
  }

  // The rows of an index that "auto" has left would keep those of the next one out.
  void ReleaseRows(const GraphVersion& graph) {
    for (size_t i = 0; i < reach_; ++i) {
      const ListRequest request{.node = std::string(NameAt(graph, i))};
      if (const std::optional<NodeId> node = graph.Find(request.node)) {
        queries_.ReleaseRow(request, *node, index_);
      }
    }
  }

  bool Full() const { return queries_.row_stats().nearly_full; }

  Queries& queries_;
  const Queries::Options& options_;
  uint64_t version_ = 0;
  Index index_;
  size_t reach_ = 0;  // How many of the first nodes are known to fit.
  uint64_t evictions_ = 0;
  bool warned_of_memory_ = false;
  bool warned_of_index_ = false;
};

}  // namespace

void LogEvaluation(const Evaluation& evaluation) {
  std::string figures = evaluation.shortfall;
  for (const IndexResult& result : evaluation.results) {
    if (!result.auc) continue;
    figures += fmt::format("{}{} AUC {:.4f} +- {:.4f}{}", figures.empty() ? "" : ", ", result.index,
                           result.auc->value, result.auc->standard_error,
                           result.drift ? " (drift alarm)" : "");
  }
  auto level = evaluation.shortfall.empty() ? spdlog::level::info : spdlog::level::debug;
  const bool alarm = evaluation.shortfall.empty() && evaluation.drift();
  if (alarm || evaluation.shortfall == kOutOfTime) level = spdlog::level::warn;
  spdlog::log(level, "{} evaluation of version {}: {}", ProtocolName(evaluation.protocol),
              evaluation.version, figures);
}

void EvaluatePeriodically(const std::stop_token& stop, Schedule schedule, const Engine& engine,
                          ChangeFeed& feed, Monitor& monitor,
                          const std::function<void()>& after_round) {
  if (!AwaitReady(stop, engine)) return;
  NewEdges new_edges(feed, [&] { return engine.Pin(); });
  monitor.OpenWindow(new_edges.Take().graph);
  Clock::time_point due = Clock::now() + FirstDelay(schedule, *engine.Pin(), monitor);
  LowerThreadPriority();
  while (Sleep(stop, due - Clock::now())) {
    due = Clock::now() + schedule.interval;
    const NewEdges::Window window = new_edges.Take();
    const absl::StatusOr<std::vector<Evaluation>> round = monitor.Run(
        window.graph, window.edges, WallTimeMs(), [&] { return stop.stop_requested(); });
    if (!round.ok()) {
      if (!stop.stop_requested()) spdlog::error("evaluation failed: {}", Message(round.status()));
      continue;
    }
    after_round();
    std::ranges::for_each(*round, LogEvaluation);
  }
}

void KeepTrackedRows(const std::stop_token& stop, const Engine& engine, Queries& queries) {
  LowerThreadPriority();
  if (!AwaitReady(stop, engine)) return;
  RowKeeper keeper(queries);
  Clock::duration work{};
  do {
    const Clock::time_point start = Clock::now();
    keeper.Sweep(stop, *engine.Pin());
    work = Clock::now() - start;
  } while (Sleep(stop, std::max<Clock::duration>(milliseconds(100), 4 * work)));
}

}  // namespace linkcast
