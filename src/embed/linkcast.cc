#include "linkcast/linkcast.h"

#include <cmath>
#include <stdexcept>
#include <utility>

#include "eval/evaluate.h"
#include "eval/tuning.h"
#include "graph/graph.h"
#include "score/explain.h"
#include "score/row_cache.h"
#include "score/scorer.h"

namespace linkcast::api {
namespace {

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

Scorer& ThreadScorer() {
  thread_local Scorer scorer;
  return scorer;
}

std::vector<NodeId> KnownNodes(const GraphVersion& graph, const std::vector<std::string>& names) {
  std::vector<NodeId> nodes;
  for (const std::string& name : names) {
    if (const std::optional<NodeId> node = graph.Find(name)) nodes.push_back(*node);
  }
  return nodes;
}

std::vector<std::string> Names(const GraphVersion& graph, const std::vector<NodeId>& nodes) {
  std::vector<std::string> names;
  names.reserve(nodes.size());
  for (const NodeId node : nodes) names.emplace_back(graph.Name(node));
  return names;
}

}  // namespace

struct Snapshot::State {
  GraphPtr graph;
  std::shared_ptr<RowCache> rows;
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

std::vector<Link> Snapshot::TopK(std::string_view node, const Query& query) const {
  Require(query.k > 0, "k must be at least 1");
  Require(!std::isnan(query.min_score), "min_score must be a number");
  const Index index = ParseIndex(query.index);
  const GraphVersion& graph = *state_->graph;
  const std::optional<NodeId> id = graph.Find(node);
  if (!id) return {};

  const std::vector<NodeId> exclude = KnownNodes(graph, query.exclude);
  std::vector<NodeId> candidates;
  TopKQuery core{.k = std::min(query.k, graph.node_count()),
                 .filter = {.exclude = exclude, .min_score = query.min_score}};
  if (query.candidates) core.filter.candidates = candidates = KnownNodes(graph, *query.candidates);
  if (query.max_degree) core.filter.max_degree = *query.max_degree;
  const Ranking ranking = ValueOrThrow(state_->rows->TopK(ThreadScorer(), graph, *id, index, core));

  const std::vector<Reason> reasons = query.reasons
                                          ? Explain(ThreadScorer(), graph, *id, ranking.links)
                                          : std::vector<Reason>(ranking.links.size());
  std::vector<Link> links;
  links.reserve(reasons.size());
  for (size_t i = 0; i < reasons.size(); ++i) {
    links.push_back({std::string(graph.Name(ranking.links[i].node)), ranking.links[i].score,
                     reasons[i].mutual_count, Names(graph, reasons[i].mutual),
                     Names(graph, reasons[i].path)});
  }
  return links;
}

double Snapshot::Score(std::string_view source, std::string_view target,
                       std::string_view index) const {
  Require(source != target, "source and target must differ");
  const Index parsed = ParseIndex(index);
  const GraphVersion& graph = *state_->graph;
  const std::optional<NodeId> u = graph.Find(source);
  const std::optional<NodeId> v = graph.Find(target);
  return u && v ? ValueOrThrow(ThreadScorer().Score(graph, *u, *v, parsed)).score : 0;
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
  Require(k > 0, "k must be at least 1");
  return ValueOrThrow(linkcast::Tune(state_->graph, {.k = k})).index.Name();
}

struct Graph::State {
  linkcast::Graph graph;
  std::shared_ptr<RowCache> rows;
};

Graph::Graph(size_t row_cache_bytes) : state_(std::make_unique<State>()) {
  state_->rows = std::make_shared<RowCache>(RowCache::Options{.memory_bytes = row_cache_bytes});
}
Graph::Graph(Graph&&) noexcept = default;
Graph& Graph::operator=(Graph&&) noexcept = default;
Graph::~Graph() = default;

bool Graph::AddEdge(std::string_view u, std::string_view v) {
  Require(!u.empty() && !v.empty(), "a node id is empty");
  linkcast::Graph& graph = state_->graph;
  return u != v && graph.AddEdge(graph.Intern(u), graph.Intern(v));
}

bool Graph::RemoveEdge(std::string_view u, std::string_view v) {
  const std::optional<NodeId> first = state_->graph.Lookup(u);
  const std::optional<NodeId> second = state_->graph.Lookup(v);
  return first && second && state_->graph.RemoveEdge(*first, *second);
}

bool Graph::RemoveNode(std::string_view node) {
  const std::optional<NodeId> id = state_->graph.Lookup(node);
  return id && state_->graph.RemoveNode(*id);
}

Snapshot Graph::Publish() {
  state_->graph.Publish();
  return Latest();
}

Snapshot Graph::Latest() const {
  return Snapshot(
      std::make_shared<Snapshot::State>(Snapshot::State{state_->graph.Pin(), state_->rows}));
}

}  // namespace linkcast::api
