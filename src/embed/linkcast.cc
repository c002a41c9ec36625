#include "linkcast/linkcast.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

#include "base/clock.h"
#include "eval/evaluate.h"
#include "eval/tuning.h"
#include "graph/graph.h"
#include "learn/learner.h"
#include "query/queries.h"
#include "query/recommender.h"

namespace linkcast::api {
namespace {

static_assert(static_cast<int>(EdgeMode::kEither) ==
                  static_cast<int>(linkcast::EdgeMode::kEither) &&
              static_cast<int>(EdgeMode::kMutual) == static_cast<int>(linkcast::EdgeMode::kMutual));

void Require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

// Nothing here is ever cancelled, so a failure is always a bad argument.
template <typename T>
T ValueOrThrow(absl::StatusOr<T> result) {
  if (!result.ok()) throw std::invalid_argument(std::string(Message(result.status())));
  return *std::move(result);
}

Index ParseIndex(std::string_view name) {
  Require(name != kAutoIndexName, "index: for auto, pass the name that Snapshot::Tune() returns");
  return ValueOrThrow(Index::Parse(name));
}

// No size is limited, and an id is any bytes.
Queries::Options LibraryOptions(size_t row_cache_bytes) {
  Queries::Options options{.limits = RequestLimits::None(),
                           .rows = {.memory_bytes = row_cache_bytes}};
  options.limits.check_ids = false;
  return options;
}

uint32_t CheckedK(size_t k) {
  Require(k > 0, "k must be at least 1");
  return static_cast<uint32_t>(std::min<size_t>(k, std::numeric_limits<uint32_t>::max()));
}

// The library takes values that the daemon refuses as likely mistakes. Each becomes one that
// means the same.
ListRequest ToRequest(std::string_view node, const Query& query) {
  Require(!std::isnan(query.min_score), "min_score must be a number");
  ParseIndex(query.index);
  ListRequest request{
      .node = std::string(node),
      .k = CheckedK(query.k),
      .index = query.index,
      .filter = {.exclude = query.exclude,
                 .candidates = query.candidates,
                 .min_score = std::clamp(query.min_score, 0.0, std::numeric_limits<double>::max()),
                 .max_degree = query.max_degree},
      .reasons = query.reasons,
      .exact = true};
  if (query.max_degree == 0) request.filter = {.candidates = std::vector<std::string>()};
  return request;
}

// What a Graph shares with its Snapshots. Thread-safe.
struct Shared {
  Shared(Learning learning, size_t row_cache_bytes)
      : queries(LibraryOptions(row_cache_bytes)),
        learner(learning == Learning::kOn ? std::make_unique<Learner>(LearnerOptions()) : nullptr) {
  }

  Queries queries;
  const std::unique_ptr<Learner> learner;  // Null while learning is off.
  const Recommender recommender{queries, learner.get()};
};

}  // namespace

struct Snapshot::State {
  GraphPtr graph;
  std::shared_ptr<Shared> shared;
};

Snapshot::Snapshot(std::shared_ptr<const State> state) : state_(std::move(state)) {}

uint64_t Snapshot::version() const { return state_->graph->version(); }
size_t Snapshot::node_count() const { return state_->graph->node_count(); }
size_t Snapshot::edge_count() const { return state_->graph->edge_count(); }

bool Snapshot::HasEdge(std::string_view u, std::string_view v) const {
  const GraphVersion& graph = *state_->graph;
  const std::optional<NodeId> first = graph.Find(u);
  const std::optional<NodeId> second = graph.Find(v);
  return first && second && graph.HasEdge(*first, *second);
}

EdgeMode Snapshot::edge_mode() const { return static_cast<EdgeMode>(state_->graph->edge_mode()); }

bool Snapshot::Follows(std::string_view source, std::string_view target) const {
  const GraphVersion& graph = *state_->graph;
  const std::optional<NodeId> first = graph.FindAny(source);
  const std::optional<NodeId> second = graph.FindAny(target);
  return first && second && graph.Follows(*first, *second);
}

bool Snapshot::IsExcluded(std::string_view node, std::string_view other) const {
  const GraphVersion& graph = *state_->graph;
  const std::optional<NodeId> first = graph.FindAny(node);
  const std::optional<NodeId> second = graph.FindAny(other);
  return second && (graph.IsHidden(*second) || (first && graph.IsExcluded(*first, *second)));
}

Recommendations Snapshot::Recommend(std::string_view user, const RecommendQuery& query) const {
  const RecommendRequest request{
      .node = std::string(user),
      .k = CheckedK(query.k),
      .filter = {.exclude = query.exclude, .candidates = query.candidates}};
  RecommendedList list =
      ValueOrThrow(state_->shared->recommender.Recommend(*state_->graph, request));
  Recommendations answer{.known = list.known, .ranker = std::move(list.ranker)};
  answer.links.reserve(list.links.size());
  for (NamedRecommendation& link : list.links) {
    answer.links.push_back({std::move(link.node), link.score, std::move(link.reason),
                            link.mutual_count, std::move(link.mutual)});
  }
  return answer;
}

std::vector<Link> Snapshot::TopK(std::string_view node, const Query& query) const {
  NamedList list =
      ValueOrThrow(state_->shared->queries.TopK(*state_->graph, ToRequest(node, query)));
  std::vector<Link> links;
  links.reserve(list.links.size());
  for (NamedLink& link : list.links) {
    links.push_back({std::move(link.node), link.score, link.mutual_count, std::move(link.mutual),
                     std::move(link.path)});
  }
  return links;
}

double Snapshot::Score(std::string_view source, std::string_view target,
                       std::string_view index) const {
  Require(source != target, "source and target must differ");
  ParseIndex(index);
  const ScoreRequest request{.pairs = {{std::string(source), std::string(target)}},
                             .indices = {std::string(index)},
                             .exact = true};
  return ValueOrThrow(state_->shared->queries.Score(*state_->graph, request)).scores[0].score;
}

std::optional<Evaluation> Snapshot::Evaluate(const EvaluationOptions& options) const {
  Require(options.threads >= 0, "threads must be 0 or more");
  IndexChoice index;
  if (options.index != kAutoIndexName) index = ParseIndex(options.index);
  const EvalOptions core{.indices = {index},
                         .metrics = {.matched_auc = false, .zero_share = false, .baseline = false},
                         .probe = options.probe,
                         .runs = options.runs,
                         .k = options.k,
                         .seed = options.seed,
                         .threads = options.threads};
  const IndexResult result = ValueOrThrow(EvaluateRandom(state_->graph, core)).results.at(0);
  if (!result.auc || !result.recall) return std::nullopt;
  return Evaluation{result.auc->value, result.auc->standard_error, result.recall->value,
                    result.recall->standard_error};
}

std::string Snapshot::Tune(size_t k) const {
  return ValueOrThrow(linkcast::Tune(state_->graph, {.k = CheckedK(k)})).index.Name();
}

struct Graph::State {
  bool Apply(Op op, std::string_view source, std::string_view target = {},
             int64_t time_ms = kNoTime) {
    const bool has_ids = !source.empty() && (!IsAboutPair(op) || !target.empty());
    Require(has_ids || !AddsToGraph(op), "a node id is empty");
    const Event event{.op = op, .source = source, .target = target, .time_ms = time_ms};
    const EventCounts counts = graph.Apply({&event, 1}, shared->learner ? &unpublished : nullptr);
    return counts.added + counts.removed > 0;
  }

  void Publish() {
    GraphPtr before = graph.Pin();
    GraphPtr after = graph.Publish();
    if (unpublished.empty()) return;
    shared->learner->Hear(
        {std::move(before), std::move(after), std::exchange(unpublished, {}), WallTimeMs()});
    shared->learner->Work();
  }

  linkcast::Graph graph;
  std::vector<Change> unpublished;  // Kept only for the learner.
  std::shared_ptr<Shared> shared;
};

Graph::Graph(size_t row_cache_bytes) : Graph(EdgeMode::kUndirected, row_cache_bytes) {}
Graph::Graph(EdgeMode mode, size_t row_cache_bytes)
    : Graph(mode, Learning::kOff, row_cache_bytes) {}
Graph::Graph(EdgeMode mode, Learning learning, size_t row_cache_bytes)
    : state_(std::make_unique<State>()) {
  Require(mode <= EdgeMode::kMutual, "mode is no EdgeMode");
  Require(learning <= Learning::kOn, "learning is neither kOff nor kOn");
  state_->graph.SetEdgeMode(static_cast<linkcast::EdgeMode>(mode));
  state_->shared = std::make_shared<Shared>(learning, row_cache_bytes);
}
Graph::Graph(Graph&&) noexcept = default;
Graph& Graph::operator=(Graph&&) noexcept = default;
Graph::~Graph() = default;

bool Graph::AddEdge(std::string_view u, std::string_view v) {
  return state_->Apply(Op::kAdd, u, v);
}
bool Graph::AddEdgeAt(std::string_view u, std::string_view v, int64_t time_ms) {
  return state_->Apply(Op::kAdd, u, v, time_ms);
}
bool Graph::RemoveEdge(std::string_view u, std::string_view v) {
  return state_->Apply(Op::kRemove, u, v);
}
bool Graph::RemoveNode(std::string_view node) { return state_->Apply(Op::kRemoveNode, node); }

bool Graph::Block(std::string_view source, std::string_view target) {
  return state_->Apply(Op::kBlock, source, target);
}
bool Graph::Unblock(std::string_view source, std::string_view target) {
  return state_->Apply(Op::kUnblock, source, target);
}
bool Graph::Dismiss(std::string_view source, std::string_view target) {
  return state_->Apply(Op::kDismiss, source, target);
}
bool Graph::HideNode(std::string_view node) { return state_->Apply(Op::kHideNode, node); }
bool Graph::ShowNode(std::string_view node) { return state_->Apply(Op::kShowNode, node); }

void Graph::SetRecommendIndex(std::string_view index) {
  const Index parsed = ParseIndex(index);
  Shared& shared = *state_->shared;
  shared.queries.SetAutoIndex(parsed);
  if (shared.learner) shared.learner->SetTunedIndex(parsed);
}

Snapshot Graph::Publish() {
  state_->Publish();
  return Latest();
}

Snapshot Graph::Latest() const {
  return Snapshot(
      std::make_shared<Snapshot::State>(Snapshot::State{state_->graph.Pin(), state_->shared}));
}

}  // namespace linkcast::api
