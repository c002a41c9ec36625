// A batch of pairs to score, and the means to group them by the end whose work they share.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "graph/graph_version.h"
#include "score/workspace.h"

namespace linkcast {

// A pair, to be read off the list or row of `owner`.
struct PairTask {
  NodeId owner;
  NodeId other;
  size_t pair;  // Its place in the batch.
};

// The sums of one base index, pair by pair. Those of the SCF form are cf + 2 * plain.
struct PairSums {
  std::vector<int64_t> plain;
  std::vector<int64_t> cf;
};

// A radix sort: comparisons would take longer than scoring most pairs.
inline void SortByOwner(const GraphVersion& graph, std::vector<PairTask>& tasks) {
  constexpr int kDigitBits = 8;
  constexpr NodeId kDigits = 1 << kDigitBits;
  std::vector<PairTask> sorted(tasks.size());
  for (int shift = 0; uint64_t{graph.id_limit()} >> shift != 0; shift += kDigitBits) {
    const auto digit = [&](const PairTask& task) { return (task.owner >> shift) % kDigits; };
    std::array<size_t, kDigits + 1> starts{};
    for (const PairTask& task : tasks) ++starts[digit(task) + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (const PairTask& task : tasks) sorted[starts[digit(task)]++] = task;
    tasks.swap(sorted);
  }
}

struct PairBatch {
  PairSums Zeros() const {
    return {std::vector<int64_t>(pairs.size()), std::vector<int64_t>(pairs.size())};
  }

  // Calls prepare(owner) and then read(task) for each of that owner's tasks.
  template <typename Prepare, typename Read>
  void ByOwner(std::vector<PairTask> tasks, Prepare&& prepare, Read&& read) const {
    SortByOwner(graph, tasks);
    for (size_t i = 0; i < tasks.size(); ++i) {
      if (i == 0 || tasks[i].owner != tasks[i - 1].owner) prepare(tasks[i].owner);
      if (!meter.Charge(graph.Degree(tasks[i].other))) return;
      read(tasks[i]);
    }
  }

  const GraphVersion& graph;
  std::span<const Edge> pairs;
  Meter& meter;  // It has no budget. If it is cancelled, the sums are void.
  Workspace& workspace;
};

}  // namespace linkcast
