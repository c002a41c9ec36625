#include "query/queries.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <utility>

#include "base/parallel.h"
#include "base/text.h"
#include "eval/tuning.h"
#include "event/input_limits.h"
#include "query/scorer_pool.h"
#include "rank/index_ranker.h"

namespace linkcast {
namespace {

using Names = google::protobuf::RepeatedPtrField<std::string>;

constexpr uint32_t kDefaultK = 10;
// Shorter batches do not repay the start of a thread.
constexpr size_t kMinParallelBatch = 32;
constexpr uint64_t kCheapEdgeVisits = 100'000;
constexpr int kCheapFilterIds = 1000;

uint32_t KOf(const v1::TopKRequest& request) { return request.has_k() ? request.k() : kDefaultK; }

absl::Status CheckId(std::string_view field, std::string_view id) {
  if (id.empty()) return InvalidArgument("{}: a node id is required", field);
  if (id.size() > kMaxIdBytes) {
    return InvalidArgument("{}: the id has {} bytes and the limit is {}", field, id.size(),
                           kMaxIdBytes);
  }
  if (!IsUtf8(id)) return InvalidArgument("{}: the id {} is not UTF-8", field, Quoted(id));
  return absl::OkStatus();
}

absl::Status CheckPair(const v1::Pair& pair) {
  RETURN_IF_ERROR(CheckId("source", pair.source()));
  RETURN_IF_ERROR(CheckId("target", pair.target()));
  if (pair.source() != pair.target()) return absl::OkStatus();
  return InvalidArgument("target: {} is the source too; give two different nodes",
                         Quoted(pair.target()));
}

std::vector<NodeId> FindAll(const GraphVersion& graph, const Names& names) {
  std::vector<NodeId> nodes;
  nodes.reserve(names.size());
  for (const std::string& name : names) {
    if (const std::optional<NodeId> node = graph.Find(name)) nodes.push_back(*node);
  }
  std::ranges::sort(nodes);
  nodes.erase(std::ranges::unique(nodes).begin(), nodes.end());
  return nodes;
}

void AddNames(const GraphVersion& graph, std::span<const NodeId> nodes, Names& names) {
  for (const NodeId node : nodes) names.Add()->assign(graph.Name(node));
}

}  // namespace

void Describe(const GraphVersion& graph, const std::string& node, const Listing& listing,
              v1::TopKResponse& response) {
  response.set_node(node);
  response.set_index(listing.index.Name());
  response.set_version(graph.version());
  response.set_exact(listing.ranking.exact);
  response.set_known(listing.node.has_value());
  const std::vector<Link>& links = listing.ranking.links;
  response.mutable_links()->Reserve(static_cast<int>(links.size()));
  for (size_t i = 0; i < links.size(); ++i) {
    v1::Link& link = *response.add_links();
    link.mutable_node()->assign(graph.Name(links[i].node));
    link.set_score(links[i].score);
    if (listing.reasons.empty()) continue;
    const Reason& reason = listing.reasons[i];
    link.set_mutual_count(reason.mutual_count);
    AddNames(graph, reason.mutual, *link.mutable_mutual());
    AddNames(graph, reason.path, *link.mutable_path());
  }
}

struct Queries::State {
  explicit State(Options given)
      : options(std::move(given)),
        rows(options.rows),
        tracked(options.tracked.names.begin(), options.tracked.names.end()) {
    for (const Index& index : FixedIndices()) fixed_indices.emplace(index.Name(), index);
  }

  bool IsListed(std::string_view node) const {
    return options.tracked.all || tracked.contains(node);
  }

  WorkLimit Limit(bool exact, const Cancelled& cancelled) const {
    return {.budget = exact ? kNoBudget : options.work_budget, .cancelled = cancelled};
  }

  absl::StatusOr<Listing> Rank(Scorer& scorer, const GraphVersion& graph,
                               const v1::TopKRequest& request, const Index& index, WorkLimit limit,
                               bool track) {
    Listing listing{.index = index, .node = graph.Find(request.node())};
    if (!listing.node) return listing;
    const std::vector<NodeId> exclude = FindAll(graph, request.exclude());
    const std::vector<NodeId> candidates = FindAll(graph, request.candidates().nodes());
    TopKQuery query{.k = KOf(request),
                    .filter = {.exclude = exclude, .min_score = request.min_score()},
                    .limit = std::move(limit)};
    if (request.has_candidates()) query.filter.candidates = candidates;
    if (request.has_max_degree()) query.filter.max_degree = request.max_degree();
    ASSIGN_OR_RETURN(listing.ranking,
                     IndexRanker(index, &rows, track).TopK(scorer, graph, *listing.node, query));
    return listing;
  }

  absl::Status Answer(Scorer& scorer, const GraphVersion& graph, const v1::TopKRequest& request,
                      const Index& index, v1::TopKResponse& response, const Cancelled& cancelled) {
    const WorkLimit limit = Limit(request.exact(), cancelled);
    const bool track = IsListed(request.node());
    ASSIGN_OR_RETURN(Listing listing, Rank(scorer, graph, request, index, limit, track));
    if (request.reasons() && listing.node) {
      listing.reasons =
          Explain(scorer, graph, *listing.node, listing.ranking.links, kMaxMutual, limit.budget);
    }
    Describe(graph, request.node(), listing, response);
    return absl::OkStatus();
  }

  // Runs work(scorer, item) for each item, until one fails. One batch at a time gets all cores,
  // which bounds the threads and the Scorers in use.
  absl::Status RunBatch(size_t items, const Cancelled& cancelled,
                        const std::function<absl::Status(Scorer&, size_t)>& work) {
    std::unique_lock cores(all_cores, std::defer_lock);
    const int threads = items >= kMinParallelBatch && cores.try_lock() ? options.batch_threads : 1;
    std::vector<std::optional<ScorerPool::Loan>> loans(ResolveThreads(threads));
    std::atomic<bool> failed = false;
    absl::Status failure;
    ParallelFor(items, threads, [&](int worker, size_t item) {
      if (failed.load(std::memory_order_relaxed)) return;
      if (!loans[worker]) loans[worker].emplace(scorers);
      absl::Status status = cancelled && cancelled() ? absl::CancelledError("cancelled")
                                                     : work(**loans[worker], item);
      if (!status.ok() && !failed.exchange(true)) failure = std::move(status);
    });
    return failure;
  }

  absl::Status ScorePair(Scorer& scorer, const GraphVersion& graph, const v1::Pair& pair,
                         const Index& index, const WorkLimit& limit, v1::ScoredPair& result) const {
    const std::optional<NodeId> source = graph.Find(pair.source());
    const std::optional<NodeId> target = graph.Find(pair.target());
    PairScore score;
    if (source && target) {
      ASSIGN_OR_RETURN(score, scorer.Score(graph, *source, *target, index, limit));
      result.set_known(true);
      result.set_linked(graph.HasEdge(*source, *target));
    }
    result.set_source(pair.source());
    result.set_target(pair.target());
    result.set_index(index.Name());
    result.set_score(score.score);
    result.set_exact(score.exact);
    return absl::OkStatus();
  }

  const Options options;
  RowCache rows;
  const absl::flat_hash_set<std::string_view> tracked;  // Points into `options`.
  absl::flat_hash_map<std::string, Index> fixed_indices;
  ScorerPool scorers;
  std::mutex all_cores;

  std::mutex auto_mutex;
  Index auto_index = UntunedIndex();
};

Queries::Queries(Options options) : state_(std::make_unique<State>(std::move(options))) {}
Queries::~Queries() = default;

absl::StatusOr<Index> Queries::Resolve(std::string_view name) const {
  if (name.empty()) name = state_->options.default_index;
  if (name == kAutoIndexName) return auto_index();
  const auto fixed = state_->fixed_indices.find(absl::string_view(name.data(), name.size()));
  if (fixed != state_->fixed_indices.end()) return fixed->second;
  return Index::Parse(name);
}

absl::StatusOr<Index> Queries::Check(const v1::TopKRequest& request) const {
  const RequestLimits& limits = state_->options.limits;
  RETURN_IF_ERROR(CheckId("node", request.node()));
  if (KOf(request) == 0 || KOf(request) > limits.max_k) {
    return InvalidArgument("k: must be from 1 to {}, not {}", limits.max_k, KOf(request));
  }
  RETURN_IF_ERROR(CheckCount("exclude", request.exclude_size(), 0, limits.max_filter_ids));
  RETURN_IF_ERROR(
      CheckCount("candidates", request.candidates().nodes_size(), 0, limits.max_filter_ids));
  if (!std::isfinite(request.min_score()) || request.min_score() < 0) {
    return InvalidArgument("min_score: must be a finite number from 0 up, not {}",
                           request.min_score());
  }
  if (request.has_max_degree() && request.max_degree() == 0) {
    return InvalidArgument("max_degree: must be at least 1; leave it unset for no limit");
  }
  absl::StatusOr<Index> index = Resolve(request.index());
  if (!index.ok()) return InvalidArgument("index: {}", Message(index.status()));
  return index;
}

bool Queries::IsCheap(const GraphVersion& graph, const v1::TopKRequest& request) const {
  if (request.exclude_size() + request.candidates().nodes_size() > kCheapFilterIds) return false;
  const absl::StatusOr<Index> index = Resolve(request.index());
  const std::optional<NodeId> node = graph.Find(request.node());
  if (!index.ok() || !node) return true;
  if (KOf(request) > 100) return false;
  if (!IsWeighted(index->base)) return false;
  // No pass of a row visits an edge more than twice.
  if (2 * graph.edge_count() <= kCheapEdgeVisits) return true;
  if (index->form != Form::kPlain || graph.Degree(*node) > kCheapEdgeVisits / 10) return false;
  uint64_t visits = 0;
  graph.ForEachNeighbor(*node, [&](NodeId neighbor) { visits += graph.Degree(neighbor); });
  return visits <= kCheapEdgeVisits;
}

absl::Status Queries::TopK(const GraphVersion& graph, const v1::TopKRequest& request,
                           v1::TopKResponse& response, const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const Index index, Check(request));
  const ScorerPool::Loan scorer(state_->scorers);
  return state_->Answer(*scorer, graph, request, index, response, cancelled);
}

absl::StatusOr<Listing> Queries::Follow(Scorer& scorer, const GraphVersion& graph,
                                        const v1::TopKRequest& request, const Index& index,
                                        const Cancelled& cancelled) {
  return state_->Rank(scorer, graph, request, index, state_->Limit(true, cancelled), true);
}

void Queries::Unfollow(std::string_view name, NodeId node, const Index& index) {
  if (state_->IsListed(name) && Resolve("").value_or(Index{}) == index) return;
  state_->rows.Untrack(node, index);
}

absl::StatusOr<std::vector<Index>> Queries::Check(const Requests& requests) const {
  const RequestLimits& limits = state_->options.limits;
  RETURN_IF_ERROR(CheckCount("requests", requests.size(), 0, limits.max_batch));
  std::vector<Index> indices;
  size_t links = 0;
  for (const v1::TopKRequest& request : requests) {
    const absl::StatusOr<Index> index = Check(request);
    if (!index.ok()) {
      return InvalidArgument("requests[{}].{}", indices.size(), Message(index.status()));
    }
    indices.push_back(*index);
    links += KOf(request);
  }
  if (links > limits.max_results) {
    return InvalidArgument("requests: they ask for {} links and the limit is {}; split the call",
                           links, limits.max_results);
  }
  return indices;
}

absl::Status Queries::BatchTopK(const GraphVersion& graph, const v1::BatchTopKRequest& request,
                                v1::BatchTopKResponse& response, const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const std::vector<Index> indices, Check(request.requests()));
  response.set_version(graph.version());
  for (size_t i = 0; i < indices.size(); ++i) response.add_responses();
  return state_->RunBatch(indices.size(), cancelled, [&](Scorer& scorer, size_t i) {
    const auto at = static_cast<int>(i);
    return state_->Answer(scorer, graph, request.requests(at), indices[i],
                          *response.mutable_responses(at), cancelled);
  });
}

absl::Status Queries::Score(const GraphVersion& graph, const v1::ScoreRequest& request,
                            v1::ScoreResponse& response, const Cancelled& cancelled) {
  const RequestLimits& limits = state_->options.limits;
  RETURN_IF_ERROR(CheckCount("pairs", request.pairs_size(), 1, limits.max_batch));
  RETURN_IF_ERROR(CheckCount("indices", request.indices_size(), 0, limits.max_indices));
  for (int i = 0; i < request.pairs_size(); ++i) {
    const absl::Status status = CheckPair(request.pairs(i));
    if (!status.ok()) return InvalidArgument("pairs[{}].{}", i, Message(status));
  }
  std::vector<Index> indices;
  for (int i = 0; i < std::max(1, request.indices_size()); ++i) {
    const absl::StatusOr<Index> index =
        Resolve(request.indices().empty() ? std::string_view() : request.indices(i));
    if (!index.ok()) return InvalidArgument("indices[{}]: {}", i, Message(index.status()));
    indices.push_back(*index);
  }
  const size_t scores = indices.size() * request.pairs_size();
  if (scores > limits.max_results) {
    return InvalidArgument("pairs: they ask for {} scores and the limit is {}; split the call",
                           scores, limits.max_results);
  }

  response.set_version(graph.version());
  for (size_t i = 0; i < scores; ++i) response.add_scores();
  const WorkLimit limit = state_->Limit(request.exact(), cancelled);
  return state_->RunBatch(scores, cancelled, [&](Scorer& scorer, size_t i) {
    return state_->ScorePair(scorer, graph, request.pairs(static_cast<int>(i / indices.size())),
                             indices[i % indices.size()], limit,
                             *response.mutable_scores(static_cast<int>(i)));
  });
}

void Queries::SetAutoIndex(const Index& index) {
  const std::lock_guard lock(state_->auto_mutex);
  state_->auto_index = index;
}

Index Queries::auto_index() const {
  const std::lock_guard lock(state_->auto_mutex);
  return state_->auto_index;
}

const Queries::Options& Queries::options() const { return state_->options; }
RowCache::Stats Queries::row_stats() const { return state_->rows.stats(); }

}  // namespace linkcast
