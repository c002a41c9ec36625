#include "query/queries.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <utility>

#include "base/mutex.h"
#include "base/text.h"
#include "eval/tuning.h"
#include "rank/index_ranker.h"
#include "score/global_top.h"
#include "score/spectral_search.h"

namespace linkcast {
namespace {

// A list is tiny within all three of these.
constexpr uint64_t kTinyEdgeVisits = 100'000;
constexpr size_t kTinyFilterIds = 1000;
constexpr uint32_t kTinyK = 100;

bool HasTinyRow(const GraphVersion& graph, NodeId node, const Index& index) {
  if (!IsWeighted(index.base)) return false;
  // No pass of a row visits an edge more than twice.
  if (2 * graph.edge_count() <= kTinyEdgeVisits) return true;
  if (index.form != Form::kPlain || graph.Degree(node) > kTinyEdgeVisits / 10) return false;
  uint64_t visits = 0;
  graph.ForEachNeighbor(node, [&](NodeId neighbor) { visits += graph.Degree(neighbor); });
  return visits <= kTinyEdgeVisits;
}

absl::StatusOr<NamedScore> ScorePair(Scorer& scorer, const GraphVersion& graph,
                                     const NamedPair& pair, const Index& index,
                                     const WorkLimit& limit) {
  NamedScore result{.pair = pair, .index = index.Name()};
  const std::optional<NodeId> source = graph.Find(pair.source);
  const std::optional<NodeId> target = graph.Find(pair.target);
  if (!source || !target) return result;
  ASSIGN_OR_RETURN(const PairScore score, scorer.Score(graph, *source, *target, index, limit));
  result.score = score.score;
  result.exact = score.exact;
  result.known = true;
  result.linked = graph.HasEdge(*source, *target);
  return result;
}

}  // namespace

absl::Status CheckPair(const NamedPair& pair, const RequestLimits& limits) {
  RETURN_IF_ERROR(CheckId("source", pair.source, limits));
  RETURN_IF_ERROR(CheckId("target", pair.target, limits));
  if (pair.source != pair.target) return absl::OkStatus();
  return InvalidArgument("target: {} is the source too; give two different nodes",
                         Quoted(pair.target));
}

struct Queries::State {
  explicit State(Options given)
      : options(std::move(given)),
        rows(options.rows),
        tracked(options.tracked.names.begin(), options.tracked.names.end()),
        scorers(options.batch_threads) {
    for (const Index& index : FixedIndices()) fixed_indices.emplace(index.Name(), index);
  }

  bool IsListed(std::string_view node) const {
    return options.tracked.all || tracked.contains(node);
  }

  WorkLimit Limit(bool exact, const Cancelled& cancelled) const {
    return {.budget = exact ? kNoBudget : options.work_budget, .cancelled = cancelled};
  }

  // The cost of one list or score about which no more is known.
  Cost CostOfOne(bool exact) const {
    return exact || options.work_budget > kDefaultWorkBudget ? Cost::kUnknown : Cost::kBounded;
  }

  absl::StatusOr<Listing> Rank(Scorer& scorer, const GraphVersion& graph,
                               const ListRequest& request, const Index& index, WorkLimit limit,
                               RowUse use) {
    Listing listing{.index = index, .node = graph.Find(request.node)};
    if (!listing.node) return listing;
    const ResolvedFilter filter(graph, request.filter);
    const TopKQuery query{.k = std::min<size_t>(request.k, graph.node_count()),
                          .filter = filter.get(),
                          .limit = std::move(limit)};
    const IndexRanker ranker(index, &rows, use);
    ASSIGN_OR_RETURN(listing.ranking, ranker.TopK(scorer, graph, *listing.node, query));
    return listing;
  }

  absl::StatusOr<NamedList> Answer(Scorer& scorer, const GraphVersion& graph,
                                   const ListRequest& request, const Index& index, size_t peers,
                                   const Cancelled& cancelled) {
    const WorkLimit limit = Limit(request.exact, cancelled);
    ASSIGN_OR_RETURN(Listing listing,
                     Rank(scorer, graph, request, index, limit, {IsListed(request.node), peers}));
    if (request.reasons && listing.node) {
      listing.reasons =
          Explain(scorer, graph, *listing.node, listing.ranking.links, kMaxMutual, limit.budget);
    }
    return ToNames(graph, request.node, listing);
  }

  const Options options;
  RowCache rows;
  const absl::flat_hash_set<std::string_view> tracked;  // Points into `options`.
  absl::flat_hash_map<std::string, Index> fixed_indices;
  ScorerPool scorers;

  Mutex auto_mutex;
  Index auto_index ABSL_GUARDED_BY(auto_mutex) = UntunedIndex();
};

Queries::Queries(Options options) : state_(std::make_unique<State>(std::move(options))) {}
Queries::~Queries() = default;

absl::StatusOr<Index> Queries::Resolve(std::string_view name) const {
  if (name.empty()) name = state_->options.default_index;
  if (name == kAutoIndexName) return auto_index();
  const auto fixed = state_->fixed_indices.find(absl::string_view(name.data(), name.size()));
  ASSIGN_OR_RETURN(const Index index,
                   fixed != state_->fixed_indices.end() ? fixed->second : Index::Parse(name));
  if (state_->options.check_index != nullptr) RETURN_IF_ERROR(state_->options.check_index(index));
  if (state_->options.live_graph) RETURN_IF_ERROR(CheckFitsLiveGraph(index));
  return index;
}

absl::StatusOr<Index> Queries::Check(const ListRequest& request) const {
  RETURN_IF_ERROR(CheckId("node", request.node, state_->options.limits));
  return CheckAllButNode(request);
}

absl::StatusOr<Index> Queries::CheckAllButNode(const ListRequest& request) const {
  const RequestLimits& limits = state_->options.limits;
  RETURN_IF_ERROR(CheckK(request.k, limits));
  RETURN_IF_ERROR(CheckFilter(request.filter, limits));
  absl::StatusOr<Index> index = Resolve(request.index);
  if (!index.ok()) return InvalidArgument("index: {}", Message(index.status()));
  return index;
}

absl::StatusOr<std::vector<Index>> Queries::Check(const ListRequests& requests) const {
  std::vector<Index> indices;
  const auto check = [&](const ListRequest& request) -> absl::Status {
    ASSIGN_OR_RETURN(indices.emplace_back(), Check(request));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(CheckBatch(requests, state_->options.limits, check));
  return indices;
}

Cost Queries::CostOf(const GraphVersion& graph, const ListRequest& request) const {
  if (request.filter.id_count() > kTinyFilterIds) return Cost::kUnknown;
  const absl::StatusOr<Index> index = Resolve(request.index);
  const std::optional<NodeId> node = graph.Find(request.node);
  if (!index.ok() || !node) return Cost::kTiny;
  // The budget does not cover finding the largest eigenvalue.
  if (request.k > kTinyK || IsSpectral(index->base)) return Cost::kUnknown;
  return HasTinyRow(graph, *node, *index) ? Cost::kTiny : state_->CostOfOne(request.exact);
}

Cost Queries::CostOf(const GraphVersion& graph, const ListRequests& requests) const {
  return requests.size() == 1 ? CostOf(graph, requests[0]) : BatchCost(requests.size());
}

Cost Queries::CostOf(const GraphVersion& /*graph*/, const ScoreRequest& request) const {
  const size_t scores = request.pairs.size() * std::max<size_t>(1, request.indices.size());
  if (scores != 1) return BatchCost(scores);
  const absl::StatusOr<Index> index =
      Resolve(request.indices.empty() ? std::string_view() : request.indices[0]);
  return index.ok() && IsSpectral(index->base) ? Cost::kUnknown : state_->CostOfOne(request.exact);
}

absl::StatusOr<NamedList> Queries::TopK(const GraphVersion& graph, const ListRequest& request,
                                        const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const Index index, Check(request));
  const ScorerPool::Loan scorer(state_->scorers);
  return state_->Answer(*scorer, graph, request, index, /*peers=*/1, cancelled);
}

absl::StatusOr<NamedLists> Queries::BatchTopK(const GraphVersion& graph,
                                              const ListRequests& requests,
                                              const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const std::vector<Index> indices, Check(requests));
  NamedLists answer{.lists = std::vector<NamedList>(requests.size()), .version = graph.version()};
  const auto list = [&](Scorer& scorer, size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(answer.lists[i], state_->Answer(scorer, graph, requests[i], indices[i],
                                                     requests.size(), cancelled));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(state_->scorers.RunBatch(requests.size(), cancelled, list));
  return answer;
}

absl::StatusOr<std::vector<Index>> Queries::Check(const ScoreRequest& request) const {
  const RequestLimits& limits = state_->options.limits;
  RETURN_IF_ERROR(CheckCount("pairs", request.pairs.size(), 1, limits.max_batch));
  RETURN_IF_ERROR(CheckCount("indices", request.indices.size(), 0, limits.max_indices));
  for (size_t i = 0; i < request.pairs.size(); ++i) {
    const absl::Status status = CheckPair(request.pairs[i], limits);
    if (!status.ok()) return InvalidArgument("pairs[{}].{}", i, Message(status));
  }
  std::vector<Index> indices;
  for (size_t i = 0; i < std::max<size_t>(1, request.indices.size()); ++i) {
    const absl::StatusOr<Index> index =
        Resolve(request.indices.empty() ? std::string_view() : request.indices[i]);
    if (!index.ok()) return InvalidArgument("indices[{}]: {}", i, Message(index.status()));
    indices.push_back(*index);
  }
  const size_t count = indices.size() * request.pairs.size();
  if (count > limits.max_results) {
    return InvalidArgument("pairs: they ask for {} scores and the limit is {}; split the call",
                           count, limits.max_results);
  }
  return indices;
}

absl::StatusOr<NamedScores> Queries::Score(const GraphVersion& graph, const ScoreRequest& request,
                                           const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const std::vector<Index> indices, Check(request));
  const size_t count = indices.size() * request.pairs.size();
  NamedScores answer{.scores = std::vector<NamedScore>(count), .version = graph.version()};
  const WorkLimit limit = state_->Limit(request.exact, cancelled);
  const auto score = [&](Scorer& scorer, size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(answer.scores[i], ScorePair(scorer, graph, request.pairs[i / indices.size()],
                                                 indices[i % indices.size()], limit));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(state_->scorers.RunBatch(count, cancelled, score));
  return answer;
}

absl::Status Queries::GlobalTopK(const GraphVersion& graph, const ListRequest& request,
                                 const std::function<void(size_t, size_t)>& progress,
                                 const std::function<absl::Status(NamedList)>& on_link) {
  ASSIGN_OR_RETURN(const Index index, CheckAllButNode(request));
  const ResolvedFilter filter(graph, request.filter);
  ASSIGN_OR_RETURN(const std::vector<GlobalLink> links,
                   GlobalTop(graph, index, {.k = request.k, .filter = filter.get()},
                             {state_->options.batch_threads, progress}));
  const ScorerPool::Loan scorer(state_->scorers);
  for (const auto& [source, target, score] : links) {
    Listing listing{.index = index, .node = source, .ranking = {.links = {{target, score}}}};
    if (request.reasons) {
      listing.reasons = Explain(*scorer, graph, source, listing.ranking.links, kMaxMutual);
    }
    RETURN_IF_ERROR(on_link(ToNames(graph, graph.Name(source), listing)));
  }
  return absl::OkStatus();
}

absl::StatusOr<Listing> Queries::RankAndKeepRow(Scorer& scorer, const GraphVersion& graph,
                                                const ListRequest& request, const Index& index,
                                                size_t peers, const Cancelled& cancelled) {
  return state_->Rank(scorer, graph, request, index, state_->Limit(/*exact=*/true, cancelled),
                      {.track = true, .peers = peers});
}

void Queries::ReleaseRow(const ListRequest& request, NodeId node, const Index& index) {
  const uint32_t max_degree = request.filter.max_degree.value_or(Filter::kAnyDegree);
  const bool is_listed_row = state_->IsListed(request.node) && max_degree == Filter::kAnyDegree &&
                             Resolve("").value_or(Index{}) == index;
  if (!is_listed_row) state_->rows.Untrack(node, index, max_degree);
}

void Queries::SetAutoIndex(const Index& index) {
  const MutexLock lock(state_->auto_mutex);
  state_->auto_index = index;
}

Index Queries::auto_index() const {
  const MutexLock lock(state_->auto_mutex);
  return state_->auto_index;
}

const Queries::Options& Queries::options() const { return state_->options; }
RowCache::Stats Queries::row_stats() const { return state_->rows.stats(); }
ScorerPool& Queries::scorers() { return state_->scorers; }
size_t Queries::scratch_bytes() const { return state_->scorers.memory_bytes(); }

}  // namespace linkcast
