#include "graph/graph_version.h"

#include <algorithm>
#include <utility>

#include "base/page_array.h"
#include "graph/hidden_edges.h"

namespace linkcast {
namespace {

// A table of lists in which some entries are left out. The lists that change become single runs.
struct ThinnedLists {
  PageArray<NeighborList> lists;
  PageArray<uint32_t> words;
};

// Leaves out the entries in `hidden_at` that are edges of `graph`, taking each from `counts` if the
// lists are directed. False if cancelled.
bool Thin(const GraphVersion& graph, const NeighborList* source, const HiddenEdges& hidden_at,
          FollowCounts* counts, CancelPoller& poller, ThinnedLists& out) {
  const NodeId id_limit = graph.id_limit();
  const bool directed = counts != nullptr;
  const auto words_for = [&](size_t size) { return size + (directed ? DirectionWords(size) : 0); };
  size_t words = 0;
  for (NodeId node = 0; node < id_limit; ++node) {
    if (!hidden_at[node].empty()) words += words_for(source[node].size);
  }
  out = {PageArray<NeighborList>(id_limit), PageArray<uint32_t>(words)};

  const bool one_way_is_edge = graph.edge_mode() != EdgeMode::kMutual;
  uint32_t* next = out.words.data();
  std::vector<uint8_t> is_hidden(id_limit);
  for (NodeId node = 0; node < id_limit; ++node) {
    constexpr NodeId kAhead = 8;
    Prefetch(source[std::min(node + kAhead, id_limit - 1)].data);
    const NeighborList& whole = out.lists[node] = source[node];
    if (poller.StopAfter(1 + (hidden_at[node].empty() ? 0 : whole.size))) return false;
    if (hidden_at[node].empty()) continue;

    for (const NodeId other : hidden_at[node]) is_hidden[other] = 1;
    NeighborList run{next, 0, whole.size};
    uint32_t size = 0;
    if (directed) {
      whole.ForEachDirected([&](NodeId other, Direction direction) {
        if (is_hidden[other] != 0 && (one_way_is_edge || direction == Direction::kBoth)) {
          counts[node].following -= HasOut(direction);
          counts[node].followers -= HasIn(direction);
        } else {
          run.SetDirectionAt(size, direction);
          next[size++] = other;
        }
      });
    } else {
      whole.ForEach([&](NodeId other) {
        next[size] = other;
        size += 1 - is_hidden[other];
      });
    }
    for (const NodeId other : hidden_at[node]) is_hidden[other] = 0;
    next += words_for(whole.size);
    run.size = size;
    out.lists[node] = run;
  }
  return true;
}

}  // namespace

std::optional<NodeId> GraphVersion::Find(std::string_view name) const {
  const std::optional<NodeId> node = ids_.Find(IdTable::Key(name));
  return node && Degree(*node) > 0 ? node : std::nullopt;
}

std::optional<NodeId> GraphVersion::FindAny(std::string_view name) const {
  const std::optional<NodeId> node = ids_.Find(IdTable::Key(name));
  return node && IsKnown(*node) ? node : std::nullopt;
}

std::vector<NodeId> GraphVersion::Neighbors(NodeId node) const { return CopyOf(List(node)); }

GraphPtr Without(GraphPtr graph, std::span<const Edge> hidden, const Cancelled& cancelled) {
  struct Tables {
    GraphPtr whole;
    ThinnedLists contacts;
    ThinnedLists mutual_edges;
    std::vector<FollowCounts> counts;
  };
  const NodeId id_limit = graph->id_limit();
  CancelPoller poller(cancelled);
  const std::optional<HiddenEdges> hidden_at = HiddenEdges::Group(hidden, id_limit, poller);
  if (!hidden_at) return nullptr;

  const auto tables = std::make_shared<Tables>();
  const auto view = std::make_shared<GraphVersion>(*graph);
  view->graph_memo_ = std::make_shared<Memo>();
  FollowCounts* counts = nullptr;
  if (graph->is_directed()) {
    tables->counts.resize(id_limit);
    counts = tables->counts.data();
    for (NodeId node = 0; node < id_limit; ++node) counts[node] = graph->follow_counts_[node];
    view->follow_counts_ = {{tables, counts}, id_limit};
  }
  if (!Thin(*graph, graph->contacts_.get(), *hidden_at, counts, poller, tables->contacts)) {
    return nullptr;
  }
  view->lists_ = view->contacts_ = {tables, tables->contacts.lists.data()};
  if (graph->edge_mode() == EdgeMode::kMutual) {
    if (!Thin(*graph, graph->lists_.get(), *hidden_at, nullptr, poller, tables->mutual_edges)) {
      return nullptr;
    }
    view->lists_ = {tables, tables->mutual_edges.lists.data()};
  }

  size_t ends = 0;
  view->node_count_ = view->follow_count_ = 0;
  for (NodeId node = 0; node < id_limit; ++node) {
    ends += view->Degree(node);
    view->follow_count_ += view->FollowingCount(node);
    view->node_count_ += view->Degree(node) > 0;
  }
  view->edge_count_ = ends / 2;
  view->changes_ = ChangeLog(graph->version()).view();
  tables->whole = std::move(graph);
  return view;
}

}  // namespace linkcast
