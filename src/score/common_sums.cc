#include "score/common_sums.h"

#include <algorithm>
#include <bit>

#include "base/prefetch.h"
#include "score/pair_batch.h"
#include "score/weights.h"

namespace linkcast {
namespace {

// Marks the longer list of each pair, once for all the pairs that have it, and walks the shorter.
class CommonBatch {
 public:
  CommonBatch(const GraphVersion& graph, Base base, Workspace& workspace)
      : graph_(graph), weights_(Weights::Of(base)), marks_(workspace.marks) {}

  std::vector<int64_t> Run(std::span<const Edge> pairs, Meter& meter) {
    // Marking this many ids takes as long as one search in a list.
    constexpr uint64_t kSearchCost = 32;
    std::vector<PairTask> tasks(pairs.size());
    for (size_t i = 0; i < pairs.size(); ++i) {
      const auto [u, v] = pairs[i];
      tasks[i] = graph_.Degree(u) >= graph_.Degree(v) ? PairTask{u, v, i} : PairTask{v, u, i};
    }
    SortByOwner(graph_, tasks);

    std::vector<int64_t> sums(pairs.size());
    for (size_t first = 0, end = 0; first < tasks.size(); first = end) {
      const NodeId owner = tasks[first].owner;
      uint64_t walk = 0;
      for (; end < tasks.size() && tasks[end].owner == owner; ++end) {
        walk += graph_.Degree(tasks[end].other);
      }
      const bool marked = walk * kSearchCost >= graph_.Degree(owner);
      if (!meter.Charge(walk + (marked ? graph_.Degree(owner) : 0))) break;
      if (marked) MarkNeighbors(owner);
      for (size_t i = first; i < end; ++i) {
        PrefetchTask(tasks[std::min(i + kTasksAhead, tasks.size() - 1)]);
        sums[tasks[i].pair] = marked ? MarkedWeight(tasks[i].other) : SearchedWeight(tasks[i]);
      }
    }
    return sums;
  }

 private:
  static constexpr size_t kTasksAhead = 3;
  static constexpr uint32_t kPrefetchedIds = 128;  // By then the hardware has taken over.

  int64_t Weight(NodeId node) const { return weights_(graph_.Degree(node)); }

  void PrefetchTask(const PairTask& task) const {
    for (const NodeId node : {task.owner, task.other}) {
      const auto* ids = static_cast<const NodeId*>(graph_.List(node).data);
      const size_t count = std::min(graph_.Degree(node), kPrefetchedIds);
      for (size_t i = 0; i < count; i += kIdsPerLine) Prefetch(ids + i);
    }
  }

  void MarkNeighbors(NodeId node) {
    marks_.Reset(graph_.id_limit());
    graph_.ForEachNeighbor(node, [&](NodeId z) { marks_.Insert(z); });
  }

  // Marks are gathered into a word first, since a branch on each could not be predicted.
  int64_t MarkedWeight(std::span<const NodeId> nodes) const {
    int64_t sum = 0;
    for (size_t start = 0; start < nodes.size(); start += 64) {
      const size_t end = std::min(start + 64, nodes.size());
      uint64_t bits = 0;
#pragma GCC unroll 4
      for (size_t i = start; i < end; ++i) bits = 2 * bits + (marks_.Contains(nodes[i]) ? 1 : 0);
      for (; bits != 0; bits &= bits - 1) sum += Weight(nodes[end - 1 - std::countr_zero(bits)]);
    }
    return sum;
  }
  int64_t MarkedWeight(NodeId node) const {
    int64_t sum = 0;
    graph_.List(node).ForEachRun([&](std::span<const NodeId> run) { sum += MarkedWeight(run); });
    return sum;
  }

  int64_t SearchedWeight(const PairTask& task) const {
    const NeighborList& longer = graph_.List(task.owner);
    int64_t sum = 0;
    graph_.ForEachNeighbor(task.other,
                           [&](NodeId z) { sum += longer.Contains(z) ? Weight(z) : 0; });
    return sum;
  }

  const GraphVersion& graph_;
  const Weights& weights_;
  Marks& marks_;
};

}  // namespace

std::vector<int64_t> CommonSums(const GraphVersion& graph, Base base, std::span<const Edge> pairs,
                                Meter& meter, Workspace& workspace) {
  return CommonBatch(graph, base, workspace).Run(pairs, meter);
}

}  // namespace linkcast
