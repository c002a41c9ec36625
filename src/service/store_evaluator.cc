#include "service/store_evaluator.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <random>
#include <utility>

#include "base/clock.h"
#include "base/threads.h"
#include "eval/auc.h"
#include "service/background.h"
#include "shard/list_scan.h"
#include "shard/pair_writer.h"

namespace linkcast {
namespace {

constexpr std::string_view kEvaluationKey = "linkcast:graph:evaluation";
// A window with fewer stays open.
constexpr size_t kLeastTestedEdges = 20;
// Ingest waits for a test, so these bound it whatever --eval-cpu and --eval-samples allow.
constexpr double kMostShareOfTime = 0.25;
constexpr double kMostSpareSeconds = 1;
constexpr double kMostSpareSamples = 512;
constexpr size_t kEdgesScoredAtOnce = 8;
constexpr size_t kNodesForNegatives = 2048;

double InSeconds(std::chrono::duration<double> duration) { return duration.count(); }

IndexResult ResultOfScores(std::string index, std::span<const double> positives,
                           std::span<const double> negatives) {
  IndexResult result{.index = std::move(index)};
  if (const std::optional<Auc> auc = ComputeAuc(positives, negatives)) result.auc = auc->estimate();
  std::vector<double> zeros;
  for (const double score : positives) zeros.push_back(score == 0 ? 1 : 0);
  result.zero_share = MeanOf(zeros);
  return result;
}

}  // namespace

StoreEvaluator::StoreEvaluator(const ServiceOptions& options, const StoreWatch& watch,
                               ShardQueries& queries, Monitor& monitor)
    : options_(options),
      watch_(watch),
      queries_(queries),
      monitor_(monitor),
      client_(options.store->address),
      runner_(client_, watch.mode(), nullptr, {}),
      random_(std::random_device()()) {
  for (const IndexChoice& choice : options.monitor.indices) indices_.push_back(ChoiceName(choice));
  window_ = {Scores(indices_.size()), Scores(indices_.size())};
  thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
}

void StoreEvaluator::Test(std::span<const Event> events) {
  const MutexLock lock(mutex_);
  Earn();
  if (spare_seconds_ <= 0 || spare_samples_ < 1) return;
  const Clock::time_point start = Clock::now();
  if (const absl::Status tested = TestSample(events); !tested.ok()) {
    spdlog::debug("some new edges were not tested: {}", Message(tested));
  }
  const double spent = InSeconds(Clock::now() - start);
  spare_seconds_ -= spent;
  window_.seconds += spent;
}

void StoreEvaluator::Earn() {
  const Clock::time_point now = Clock::now();
  const double passed = InSeconds(now - std::exchange(earned_, now));
  const double windows = passed / InSeconds(options_.eval_interval);
  const double seconds =
      std::min(windows * options_.monitor.cpu_seconds, passed * kMostShareOfTime);
  const double samples = windows * static_cast<double>(options_.monitor.max_samples);
  spare_seconds_ = std::min(spare_seconds_ + seconds, kMostSpareSeconds);
  spare_samples_ = std::min(spare_samples_ + samples, kMostSpareSamples);
}

absl::Status StoreEvaluator::TestSample(std::span<const Event> events) {
  const Clock::time_point start = Clock::now();
  ASSIGN_OR_RETURN(const std::vector<NamedPair> edges, NewEdgesAmong(events));
  if (edges.empty()) return absl::OkStatus();
  // The sample is drawn again when the graph has outgrown it, and for each window.
  if (2 * nodes_.size() < std::min<uint64_t>(watch_.totals().Sum().nodes, kNodesForNegatives)) {
    ASSIGN_OR_RETURN(nodes_, SampleStoredNodes(runner_, kNodesForNegatives, random_));
  }
  std::span<const NamedPair> left = edges;
  do {
    const size_t count = std::min(left.size(), kEdgesScoredAtOnce);
    RETURN_IF_ERROR(ScoreWithNegatives(left.first(count)));
    spare_samples_ -= static_cast<double>(count);
    left = left.subspan(count);
  } while (!left.empty() && InSeconds(Clock::now() - start) < spare_seconds_);
  return absl::OkStatus();
}

// A sample in random order.
absl::StatusOr<std::vector<NamedPair>> StoreEvaluator::NewEdgesAmong(
    std::span<const Event> events) {
  std::vector<const Event*> follows;
  for (const Event& event : events) {
    if (event.op == Op::kAdd && !event.history && !IsSelfLoop(event)) follows.push_back(&event);
  }
  random_.Shuffle(std::span(follows));
  follows.resize(std::min(follows.size(), static_cast<size_t>(spare_samples_)));

  const EdgeMode mode = watch_.mode();
  std::vector<Step> looks;
  for (const Event* follow : follows) {
    const StoredPair pair = StoredPair::Of(PairKind::kFollow, layout::StoredId(follow->source),
                                           layout::StoredId(follow->target), mode);
    looks.push_back(OwnerStep(Verb::kLook, pair, ""));
  }
  ASSIGN_OR_RETURN(const std::vector<StepResult> states, runner_.Run(looks));
  std::vector<NamedPair> edges;
  for (size_t i = 0; i < follows.size(); ++i) {
    const bool makes_edge = !states[i].Has(StepResult::kHolds) &&
                            states[i].Has(StepResult::kFollowedBack) == (mode == EdgeMode::kMutual);
    if (makes_edge)
      edges.push_back({std::string(follows[i]->source), std::string(follows[i]->target)});
  }
  return edges;
}

absl::Status StoreEvaluator::ScoreWithNegatives(std::span<const NamedPair> edges) {
  ScoreRequest request{.pairs = {edges.begin(), edges.end()}, .indices = indices_};
  for (size_t i = 0; i < edges.size() && !nodes_.empty(); ++i) {
    NamedPair pair{nodes_[random_.Below(nodes_.size())], nodes_[random_.Below(nodes_.size())]};
    if (pair.source != pair.target) request.pairs.push_back(std::move(pair));
  }
  ASSIGN_OR_RETURN(const NamedScores answer, queries_.Score(request, {}));
  for (size_t i = 0; i < answer.scores.size(); ++i) {
    const NamedScore& score = answer.scores[i];
    const size_t index = i % indices_.size();
    const bool is_positive = i / indices_.size() < edges.size();
    if (score.known && !score.linked) {
      (is_positive ? window_.positives : window_.negatives)[index].push_back(score.score);
    } else if (!score.known && is_positive && index == 0) {
      ++window_.unseen;
    }
  }
  return absl::OkStatus();
}

void StoreEvaluator::Run(const std::stop_token& stop) {
  RedisClient client(options_.store->address);
  const Cancelled cancelled = [&] { return stop.stop_requested(); };
  do {
    const absl::Status closed =
        watch_.CheckFit().ok() ? CloseWindow(client, cancelled) : absl::OkStatus();
    if (!closed.ok() && !cancelled()) spdlog::error("evaluation failed: {}", Message(closed));
  } while (Sleep(stop, options_.eval_interval));
}

// Should two writers close a window at the same moment, the history keeps one of them.
absl::Status StoreEvaluator::CloseWindow(RedisClient& client, const Cancelled& cancelled) {
  RedisBatch batch;
  batch.Add({"GET", kEvaluationKey});
  ASSIGN_OR_RETURN(const std::vector<RedisReply> saved, client.Run(batch, cancelled));
  if (const absl::Status restored = monitor_.Restore(saved.front().text()); !restored.ok()) {
    spdlog::warn("the store's history of evaluations will be replaced: {}", Message(restored));
  }

  Evaluation window = TakeWindow();
  const bool has_figures = window.shortfall.empty();
  if (!has_figures && monitor_.Latest(Protocol::kTemporal)) return absl::OkStatus();
  LogEvaluation(monitor_.RecordWindow(std::move(window)));
  if (!has_figures) return absl::OkStatus();
  batch.Clear();
  batch.Add({"SET", kEvaluationKey, monitor_.Save()});
  return client.Run(batch, cancelled).status();
}

// With too few edges it has a shortfall, and the window stays open.
Evaluation StoreEvaluator::TakeWindow() {
  const GraphSize size = watch_.totals().Sum();
  const MutexLock lock(mutex_);
  Evaluation evaluation{.protocol = Protocol::kTemporal,
                        .time_ms = WallTimeMs(),
                        .version = size.version,
                        .nodes = size.nodes,
                        .edges = size.edges,
                        .k = options_.monitor.k,
                        .held_out = window_.positives.front().size(),
                        .unseen = window_.unseen,
                        .cpu_seconds = window_.seconds};
  if (evaluation.held_out < kLeastTestedEdges || window_.negatives.front().empty()) {
    evaluation.shortfall = fmt::format(
        "not enough data: this daemon has tested {} new edges, and at least {} are needed",
        evaluation.held_out, kLeastTestedEdges);
    for (const std::string& index : indices_) evaluation.results.push_back({.index = index});
    return evaluation;
  }
  for (size_t i = 0; i < indices_.size(); ++i) {
    evaluation.results.push_back(
        ResultOfScores(indices_[i], window_.positives[i], window_.negatives[i]));
  }
  window_ = {Scores(indices_.size()), Scores(indices_.size())};
  nodes_.clear();
  return evaluation;
}

}  // namespace linkcast
