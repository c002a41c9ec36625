#include "eval/monitor.h"

#include <algorithm>
#include <ranges>
#include <utility>

#include "base/random.h"
#include "eval/evaluate.h"

namespace linkcast {
namespace {

constexpr size_t kMinHeldOut = 20;
// A small graph is split several times, until its splits have this many edges in all.
constexpr size_t kEdgesOverAllSplits = 200'000;

// How a round's CPU budget is shared out. A little is kept back, since a step stops only at its
// next poll and then frees its memory. Of the rest each protocol gets over a third, and tuning
// whatever they leave.
constexpr double kUsableShare = 0.9;
constexpr double kRandomShare = 0.38;
constexpr double kTemporalShareOfRest = 0.6;
// Tuning plans its sample in edge visits, for this share of the budget.
constexpr double kTuningShare = 0.3;
constexpr double kEdgeVisitsPerSecond = 2e8;
// The protocol and tuning between them sort and look up each new edge, in about a microsecond and
// without polling. So many for each second of the budget keep that to a tenth of it.
constexpr double kNewEdgesPerSecond = 100'000;
constexpr size_t kLeastNewEdges = 1000;

// An even spread of as many of the edges as a round can afford, in their order.
std::vector<Edge> AffordableEdges(std::span<const Edge> edges, double cpu_seconds) {
  const double affordable = std::max<double>(cpu_seconds * kNewEdgesPerSecond, kLeastNewEdges);
  std::vector<Edge> kept(static_cast<size_t>(std::min<double>(edges.size(), affordable)));
  for (size_t i = 0; i < kept.size(); ++i) kept[i] = edges[i * edges.size() / kept.size()];
  return kept;
}

// Waiting for more new edges is of no use once the graph has moved on without them.
bool WorthKeepingOpen(const Window& window, uint64_t held_out) {
  const size_t edges = window.start->edge_count();
  const uint64_t changes = window.end->version() - window.start->version();
  return held_out < kMinHeldOut && edges >= kMinHeldOut &&
         changes < std::max(10 * kMinHeldOut, edges / 10);
}

}  // namespace

Monitor::Monitor(MonitorOptions options) : options_(std::move(options)) {}

void Monitor::OpenWindow(GraphPtr graph) {
  window_start_ = std::move(graph);
  new_edges_.clear();
}

absl::StatusOr<std::vector<Evaluation>> Monitor::Run(GraphPtr graph,
                                                     std::span<const Edge> new_edges,
                                                     int64_t time_ms, const Cancelled& cancelled) {
  const double start = options_.cpu_clock();
  const Allowance budget(kUsableShare * options_.cpu_seconds, options_.cpu_clock);
  new_edges_.insert(new_edges_.end(), new_edges.begin(), new_edges.end());
  if (!window_start_) OpenWindow(graph);
  WindowLoop loop{.automatic = Auto()};
  {
    const MutexLock lock(mutex_);
    loop.detectors = state_.loop.detectors;
  }

  EvalOptions options = RoundOptions(budget.Part(kRandomShare), cancelled);
  options.runs =
      std::clamp<size_t>(kEdgesOverAllSplits / (graph->edge_count() + 1), 1, kMinHeldOut);
  ASSIGN_OR_RETURN(Evaluation random, EvaluateRandom(graph, options, loop.automatic));
  random.cpu_seconds = options_.cpu_clock() - start;

  const std::vector<Edge> edges = AffordableEdges(new_edges_, options_.cpu_seconds);
  const Window window{window_start_, graph, edges};
  ASSIGN_OR_RETURN(
      Evaluation temporal,
      loop.CloseWindow(window, RoundOptions(budget.Part(kTemporalShareOfRest), cancelled),
                       options_.drift, RetuningFor(*graph, edges, budget, cancelled)));
  temporal.cpu_seconds = options_.cpu_clock() - start - random.cpu_seconds;

  tuned_version_ = graph->version();
  if (!WorthKeepingOpen(window, temporal.held_out)) OpenWindow(std::move(graph));
  random.time_ms = temporal.time_ms = time_ms;
  std::vector<Evaluation> round = {std::move(random), std::move(temporal)};
  Record(round, std::move(loop));
  return round;
}

Evaluation Monitor::RecordWindow(Evaluation window) {
  WindowLoop loop;
  {
    const MutexLock lock(mutex_);
    loop = state_.loop;
  }
  for (IndexResult& result : window.results) {
    loop.detectors[result.index].Observe(result, window.held_out, options_.drift);
  }
  Record({&window, 1}, std::move(loop));
  return window;
}

uint64_t Monitor::RoundSeed() const {
  const MutexLock lock(mutex_);
  return Mix(options_.seed) + state_.rounds;
}

EvalOptions Monitor::RoundOptions(const Allowance& allowance, const Cancelled& cancelled) const {
  return {.indices = options_.indices,
          .probe = options_.probe,
          .k = options_.k,
          .seed = RoundSeed(),
          .threads = 1,
          .standard_error = options_.standard_error,
          .exact_pairs = options_.max_samples,
          .max_samples = options_.max_samples,
          .lists = options_.lists,
          .min_held_out = kMinHeldOut,
          .allowance = allowance,
          .cancelled = cancelled};
}

std::optional<Retuning> Monitor::RetuningFor(const GraphVersion& graph,
                                             std::span<const Edge> recent,
                                             const Allowance& allowance,
                                             const Cancelled& cancelled) const {
  if (options_.pinned || !options_.tune || tuned_version_ == graph.version()) return std::nullopt;
  TuningOptions options{.k = options_.k,
                        .seed = RoundSeed(),
                        .threads = 1,
                        .allowance = allowance,
                        .cancelled = cancelled};
  options.work_budget = static_cast<uint64_t>(std::min<double>(
      options.work_budget, kTuningShare * options_.cpu_seconds * kEdgeVisitsPerSecond));
  return Retuning{recent, std::move(options)};
}

void Monitor::Record(std::span<Evaluation> round, WindowLoop loop) {
  const MutexLock lock(mutex_);
  ++state_.rounds;
  // A pinned index leaves the tuned one as it is, for a later run without the pin.
  if (options_.pinned) loop.automatic = state_.loop.automatic;
  state_.loop = std::move(loop);
  std::vector<Evaluation>& history = state_.history;
  for (Evaluation& evaluation : round) {
    evaluation.sequence = state_.rounds;
    const auto newest_first = std::views::reverse(history);
    const auto last = std::ranges::find(newest_first, evaluation.protocol, &Evaluation::protocol);
    if (last != newest_first.end() && !last->shortfall.empty() && !evaluation.shortfall.empty()) {
      history.erase(std::next(last).base());
    }
    history.push_back(evaluation);
  }
  if (history.size() > options_.history) {
    history.erase(history.begin(), history.end() - static_cast<ptrdiff_t>(options_.history));
  }
}

std::vector<Evaluation> Monitor::History() const {
  const MutexLock lock(mutex_);
  return state_.history;
}

std::optional<Evaluation> Monitor::Latest(Protocol protocol) const {
  const MutexLock lock(mutex_);
  for (const Evaluation& evaluation : std::views::reverse(state_.history)) {
    if (evaluation.protocol == protocol && evaluation.shortfall.empty()) return evaluation;
  }
  return std::nullopt;
}

bool Monitor::Drifting(std::string_view index) const {
  const MutexLock lock(mutex_);
  const auto entry = state_.loop.detectors.find(index);
  return entry != state_.loop.detectors.end() && entry->second.alarm();
}

Index Monitor::Auto() const {
  const MutexLock lock(mutex_);
  return options_.pinned.value_or(state_.loop.automatic);
}

std::string Monitor::Save() const {
  const MutexLock lock(mutex_);
  return EncodeMonitorState(state_);
}

absl::Status Monitor::Restore(std::string_view bytes) {
  ASSIGN_OR_RETURN(MonitorState state, DecodeMonitorState(bytes));
  tuned_version_.reset();
  const MutexLock lock(mutex_);
  state_ = std::move(state);
  return absl::OkStatus();
}

}  // namespace linkcast
