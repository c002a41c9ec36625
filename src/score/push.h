// The inner loops: products of the adjacency matrix with a sparse vector.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/prefetch.h"
#include "graph/graph_version.h"
#include "score/workspace.h"

namespace linkcast {

// Up to so many nodes, a sum for each stays in a core's own cache.
inline constexpr size_t kCachedNodes = 150'000;
inline constexpr size_t kIdsPerLine = 64 / sizeof(NodeId);  // Of the cache.

// Fills `sources` with the neighbours of `node`, each of weight 1. Returns their summed degrees.
uint64_t GatherNeighbors(const GraphVersion& graph, NodeId node, std::vector<Source>& sources);

// The summed degrees of the neighbours of `node`: the cost of its second hop.
uint64_t TwoHopCost(const GraphVersion& graph, NodeId node);

// Calls visit(source, run) for each run of each source's list, fetching lists ahead of their use.
template <typename Visit>
void ForEachRun(std::span<const Source> sources, Meter& meter, Visit&& visit) {
  constexpr size_t kAhead = 6;
  constexpr size_t kPrefetchedBytes = 256;  // By then the hardware has taken over.
  const auto prefetch = [&](size_t i) {
    const auto* start = static_cast<const char*>(sources[i].list.data);
    const size_t last = std::min<size_t>(sources[i].list.size * sizeof(NodeId), kPrefetchedBytes);
    for (const size_t offset : {size_t{0}, last / 4, last / 2, last / 4 * 3, last}) {
      Prefetch(start + offset);
    }
  };
  for (size_t i = 0; i < std::min(kAhead, sources.size()); ++i) prefetch(i);
  for (size_t i = 0; i < sources.size(); ++i) {
    if (i + kAhead < sources.size()) prefetch(i + kAhead);
    const Source& source = sources[i];
    if (!meter.Charge(source.list.size)) return;
    source.list.ForEachRun([&](std::span<const NodeId> run) { visit(source, run); });
  }
}

// Calls visit(b) for each node that `sums` has touched, with its sum and its degree at hand.
template <typename Visit>
void ForEachTouched(const GraphVersion& graph, const Accumulator& sums, Visit&& visit) {
  constexpr size_t kAhead = 48;
  const std::span<const NodeId> nodes = sums.touched();
  size_t i = 0;
  if (graph.id_limit() > kCachedNodes / 4) {
    for (; i + kAhead < nodes.size(); ++i) {
      Prefetch(&graph.List(nodes[i + kAhead]));
      Prefetch(sums.data() + nodes[i + kAhead]);
      visit(nodes[i]);
    }
  }
  for (; i < nodes.size(); ++i) visit(nodes[i]);
}

// Adds each source's weight to the sums of its neighbours.
void Push(std::span<const Source> sources, Meter& meter, Accumulator& sums);

// The same with no record of what was touched, for pushes that touch much of the graph.
void PushCoarse(std::span<const Source> sources, Meter& meter, uint32_t* sums);

// The sum of `values` over a list.
int64_t Pull(const NeighborList& list, const int64_t* values);

// Zeroes the values below `threshold`, in blocks of kScanBlock from `begin`, until a block has
// others. Returns where that block starts and sets a bit of `found` for each of them, or returns
// `end`. Both ends are multiples of the block.
inline constexpr size_t kScanBlock = 64;
size_t ClearBelow(uint32_t* values, size_t begin, size_t end, uint32_t threshold, uint64_t& found);

// The value that ranks `rank`, from 1, among these. All but its top 31 bits may be lost.
inline constexpr size_t kThresholdGroups = 32;
int64_t AtRank(const std::array<int64_t, kThresholdGroups>& values, size_t rank);

// Calls visit(z) for each common neighbour, in no order.
template <typename Visit>
void ForEachCommon(const GraphVersion& graph, NodeId u, NodeId v, Marks& marks, Visit&& visit) {
  if (graph.Degree(u) > graph.Degree(v)) std::swap(u, v);
  // A vectorised search passes 16 ids in the time of one mark, and stays within one run of a hub.
  constexpr uint32_t kAlwaysSearched = 16;
  constexpr uint32_t kMarksPerSearch = 32;
  if (graph.Degree(u) <= std::max(kAlwaysSearched, graph.Degree(v) / kMarksPerSearch)) {
    const NeighborList& longer = graph.List(v);
    graph.ForEachNeighbor(u, [&](NodeId z) {
      if (longer.Contains(z)) visit(z);
    });
    return;
  }
  marks.Reset(graph.id_limit());
  graph.ForEachNeighbor(u, [&](NodeId z) { marks.Insert(z); });
  graph.ForEachNeighbor(v, [&](NodeId z) {
    if (marks.Contains(z)) visit(z);
  });
}

}  // namespace linkcast
