#include "graph/graph_version.h"

#include <algorithm>
#include <utility>

#include "base/page_array.h"
#include "base/prefetch.h"
#include "graph/hidden_edges.h"

namespace linkcast {

std::optional<NodeId> GraphVersion::Find(std::string_view name) const {
  const std::optional<NodeId> node = ids_.Find(IdTable::Key(name));
  return node && Degree(*node) > 0 ? node : std::nullopt;
}

std::vector<NodeId> GraphVersion::Neighbors(NodeId node) const { return CopyOf(lists_[node]); }

GraphPtr Without(GraphPtr graph, std::span<const Edge> hidden, const Cancelled& cancelled) {
  struct View {
    GraphPtr whole;
    PageArray<NeighborList> lists;
    PageArray<NodeId> ids;
    GraphVersion graph;
  };
  const NodeId id_limit = graph->id_limit();
  CancelPoller poller(cancelled);
  const std::optional<HiddenEdges> grouped = HiddenEdges::Group(hidden, id_limit, poller);
  if (!grouped) return nullptr;
  const HiddenEdges& hidden_at = *grouped;
  size_t copied = 0;
  for (NodeId node = 0; node < id_limit; ++node) {
    if (!hidden_at[node].empty()) copied += graph->Degree(node);
  }

  const auto view = std::make_shared<View>();
  view->lists = PageArray<NeighborList>(id_limit);
  view->ids = PageArray<NodeId>(copied);
  NodeId* next = view->ids.data();
  std::vector<uint8_t> is_hidden(id_limit);
  size_t ends = 0;
  for (NodeId node = 0; node < id_limit; ++node) {
    Prefetch(graph->List(std::min(node + 8, id_limit - 1)).data);
    NeighborList& list = view->lists[node] = graph->List(node);
    if (!hidden_at[node].empty()) {
      for (const NodeId other : hidden_at[node]) is_hidden[other] = 1;
      uint32_t size = 0;
      graph->ForEachNeighbor(node, [&](NodeId other) {
        next[size] = other;
        size += 1 - is_hidden[other];
      });
      for (const NodeId other : hidden_at[node]) is_hidden[other] = 0;
      list = {next, size, size};
      next += size;
    }
    if (poller.StopAfter(1 + (hidden_at[node].empty() ? 0 : list.size))) return nullptr;
    ends += list.size;
    view->graph.node_count_ += list.size > 0;
  }
  view->graph.edge_count_ = ends / 2;
  view->graph.lists_ = view->lists.data();
  view->graph.ids_ = graph->ids_;
  view->graph.degree_tiers_ = graph->degree_tiers_;
  view->graph.changes_ = ChangeLog(graph->version()).view();
  view->whole = std::move(graph);
  return {view, &view->graph};
}

}  // namespace linkcast
