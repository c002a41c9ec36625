#include "shard/shard_queries.h"

#include <algorithm>
#include <utility>

#include "query/recommender.h"
#include "shard/fetched_reasons.h"
#include "shard/fetched_top.h"
#include "shard/viewer.h"

namespace linkcast {
namespace {

absl::Status CheckFitsStore(const Index& index) {
  if (IsWeighted(index.base)) return absl::OkStatus();
  return InvalidArgument(
      "{} cannot be served from a store, since it reads too much of the graph; use cn, ra or aa, "
      "their cf- or scf- forms, or a daemon without --store",
      index.Name());
}

Queries::Options ForAStore(Queries::Options options) {
  options.check_index = CheckFitsStore;
  options.rows.memory_bytes = 0;
  options.tracked = {};
  return options;
}

// With reasons if `explain`.
absl::StatusOr<std::vector<NamedLink>> NameLinks(FetchedGraph& graph, NodeKey user,
                                                 std::span<const KeyLink> links, bool explain) {
  std::vector<KeyReason> reasons(links.size());
  if (explain) {
    const NodeKeys nodes = NodesOf(links);
    ASSIGN_OR_RETURN(reasons, FetchMutual(graph, user, nodes));
    RETURN_IF_ERROR(FetchPaths(graph, user, nodes, reasons));
  }
  std::vector<NamedLink> named;
  named.reserve(links.size());
  for (size_t i = 0; i < links.size(); ++i) {
    named.push_back({NameOf(links[i].node), links[i].score, reasons[i].mutual_count,
                     NamesOf(reasons[i].mutual), NamesOf(reasons[i].path)});
  }
  return named;
}

absl::StatusOr<NamedScore> ScoreFetchedPair(FetchedGraph& graph, const NamedPair& pair,
                                            const Index& index) {
  NamedScore result{.pair = pair, .index = index.Name()};
  const NodeKey source = graph.KeyOf(pair.source);
  const NodeKey target = graph.KeyOf(pair.target);
  RETURN_IF_ERROR(graph.Load(NodeKeys{source, target}));
  result.known = graph.Degree(source) > 0 && graph.Degree(target) > 0;
  if (!result.known) return result;
  ASSIGN_OR_RETURN(result.score, FetchScore(graph, source, target, index));
  ASSIGN_OR_RETURN(result.linked, FetchHasEdge(graph, source, target));
  result.exact = graph.exact();
  return result;
}

// Takes the nodes that the viewer must not see out of the reasons.
absl::Status HideInReasons(FetchedGraph& graph, Viewer& viewer, std::span<NamedLink> links) {
  NodeKeys named;
  for (const NamedLink& link : links) {
    for (const std::string& name : link.mutual) named.push_back(graph.KeyOf(name));
    for (const std::string& name : link.path) named.push_back(graph.KeyOf(name));
  }
  RETURN_IF_ERROR(viewer.Meet(named));
  const auto is_forbidden = [&](const std::string& name) {
    return viewer.IsBlockedOrHidden(graph.KeyOf(name));
  };
  for (NamedLink& link : links) {
    std::erase_if(link.mutual, is_forbidden);
    if (std::ranges::any_of(link.path, is_forbidden)) link.path.clear();
  }
  return absl::OkStatus();
}

}  // namespace

ShardQueries::ShardQueries(NodeSource& source, Queries::Options options)
    : source_(source), plain_(ForAStore(std::move(options))) {
  plain_.SetAutoIndex(kStoreAutoIndex);
}

absl::Status ShardQueries::CheckIndex(std::string_view name) {
  if (name == kAutoIndexName) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Index index, Index::Parse(name));
  return CheckFitsStore(index);
}

ReadLimits ShardQueries::LimitsFor(bool exact) const {
  return exact ? ReadLimits::ForExactAnswer() : ReadLimits::ForBudget(plain_.options().work_budget);
}

absl::StatusOr<NamedList> ShardQueries::Answer(const ListRequest& request, const Index& index,
                                               const Cancelled& cancelled) {
  FetchedGraph graph(source_, {.limits = LimitsFor(request.exact)}, cancelled);
  const NodeKey user = graph.KeyOf(request.node);
  RETURN_IF_ERROR(graph.Load(user));
  NamedList list{.node = request.node, .index = index.Name(), .known = graph.Degree(user) > 0};
  if (!list.known) return list;
  ASSIGN_OR_RETURN(const std::vector<KeyLink> links,
                   FetchTop(graph, user, index, request.k, KeyFilter::Of(graph, request.filter)));
  ASSIGN_OR_RETURN(list.links, NameLinks(graph, user, links, request.reasons));
  list.exact = graph.exact();
  return list;
}

absl::StatusOr<NamedList> ShardQueries::TopK(const ListRequest& request,
                                             const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const Index index, plain_.Check(request));
  return Answer(request, index, cancelled);
}

absl::StatusOr<NamedLists> ShardQueries::BatchTopK(const ListRequests& requests,
                                                   const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const std::vector<Index> indices, plain_.Check(requests));
  NamedLists answer{.lists = std::vector<NamedList>(requests.size())};
  const auto list = [&](Scorer& /*scorer*/, size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(answer.lists[i], Answer(requests[i], indices[i], cancelled));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(plain_.scorers().RunBatch(requests.size(), cancelled, list));
  return answer;
}

absl::StatusOr<NamedScores> ShardQueries::Score(const ScoreRequest& request,
                                                const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const std::vector<Index> indices, plain_.Check(request));
  NamedScores answer{.scores = std::vector<NamedScore>(request.pairs.size() * indices.size())};
  const auto score = [&](Scorer& /*scorer*/, size_t i) -> absl::Status {
    FetchedGraph graph(source_, {.limits = LimitsFor(request.exact)}, cancelled);
    ASSIGN_OR_RETURN(answer.scores[i], ScoreFetchedPair(graph, request.pairs[i / indices.size()],
                                                        indices[i % indices.size()]));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(plain_.scorers().RunBatch(answer.scores.size(), cancelled, score));
  return answer;
}

absl::StatusOr<Neighborhood> ShardQueries::NeighborhoodOf(std::string_view node, size_t most,
                                                          const Cancelled& cancelled) {
  FetchedGraph graph(source_, {.limits = LimitsFor(/*exact=*/false)}, cancelled);
  const NodeKey key = graph.KeyOf(node);
  RETURN_IF_ERROR(graph.Load(key));
  NodeKeys neighbors = graph.Neighbors(key);
  neighbors.resize(std::min(neighbors.size(), most));
  return Neighborhood{graph.Degree(key), NamesOf(neighbors)};
}

absl::StatusOr<NamedList> ShardQueries::ShownTopK(std::string_view node,
                                                  std::string_view index_name, size_t k,
                                                  const Cancelled& cancelled) {
  ASSIGN_OR_RETURN(const Index index, plain_.Resolve(index_name));
  FetchedGraph graph(source_, {.limits = LimitsFor(/*exact=*/false), .reads_hidden = true},
                     cancelled);
  ASSIGN_OR_RETURN(Viewer viewer, Viewer::Load(graph, node));
  NamedList list{
      .node = std::string(node), .index = index.Name(), .known = graph.Degree(viewer.user()) > 0};
  if (!list.known) return list;
  const auto is_shown = [&](NodeKey other) { return !viewer.IsBlockedOrHidden(other); };
  ASSIGN_OR_RETURN(const std::vector<KeyLink> links, viewer.TopThat(is_shown, index, k, {}));
  ASSIGN_OR_RETURN(list.links, NameLinks(graph, viewer.user(), links, /*explain=*/true));
  RETURN_IF_ERROR(HideInReasons(graph, viewer, list.links));
  list.exact = graph.exact();
  return list;
}

// Three hops take tens of milliseconds, for which no small query should have to wait.
Cost ShardQueries::CostOfOne(std::string_view index_name, bool exact) const {
  const absl::StatusOr<Index> index = plain_.Resolve(index_name);
  const bool is_short = !exact && (!index.ok() || index->form == Form::kPlain) &&
                        plain_.options().work_budget <= kDefaultWorkBudget;
  return is_short ? Cost::kBounded : Cost::kUnknown;
}

Cost ShardQueries::CostOf(const ListRequest& request) const {
  if (!IsShortList(request.k, request.filter)) return Cost::kUnknown;
  return CostOfOne(request.index, request.exact);
}

Cost ShardQueries::CostOf(const ListRequests& requests) const {
  return requests.size() == 1 ? CostOf(requests[0]) : BatchCost(requests.size());
}

Cost ShardQueries::CostOf(const ScoreRequest& request) const {
  const size_t scores = request.pairs.size() * std::max<size_t>(1, request.indices.size());
  if (scores != 1) return BatchCost(scores);
  return CostOfOne(request.indices.empty() ? std::string_view() : request.indices[0],
                   request.exact);
}

}  // namespace linkcast
