#include "score/puller.h"

#include <algorithm>
#include <span>
#include <vector>

#include "base/prefetch.h"
#include "score/push.h"

namespace linkcast {
namespace {

constexpr size_t kNodesPerWord = 64;

void PrefetchIds(std::span<const NodeId> ids) {
  for (size_t i = 0; i < ids.size(); i += kIdsPerLine) Prefetch(&ids[i]);
}

// Appends the nodes of `run` that have a bit, without a branch that would often be mispredicted.
NodeId* KeepThoseWithBits(std::span<const NodeId> run, const uint64_t* __restrict bits,
                          NodeId* __restrict next) {
#pragma GCC unroll 8
  for (const NodeId node : run) {
    *next = node;
    next += (bits[node / kNodesPerWord] >> (node % kNodesPerWord)) & 1;
  }
  return next;
}

}  // namespace

Puller::~Puller() {
  if (!has_bits_) return;
  Workspace& workspace = row_.workspace;
  for (const NodeId b : workspace.terms.touched()) workspace.has_term[b / kNodesPerWord] = 0;
}

void Puller::Expect(NodeId y) const {
  constexpr size_t kFirstIds = 128;  // By then the hardware has taken over.
  const NeighborList& list = row_.graph.List(y);
  if (list.is_hub()) return Prefetch(list.data);
  PrefetchIds(list.run().first(std::min<size_t>(list.size, kFirstIds)));
}

int64_t Puller::Sum(NodeId y) {
  const NeighborList& list = row_.graph.List(y);
  if (!row_.meter.Charge(list.size)) return 0;
  // Setting the bits takes a pass over the terms, which a few short pulls would not repay.
  visits_ += list.size;
  if (!has_bits_ && row_.graph.id_limit() > kMostNodesWithoutBits &&
      visits_ > row_.workspace.terms.touched().size()) {
    SetBits();
  }
  return has_bits_ ? row_.workspace.direct[y] + SumThroughBits(list) : row_.PullSum(y);
}

void Puller::SetBits() {
  Workspace& workspace = row_.workspace;
  workspace.has_term.Reserve(row_.graph.id_limit() / kNodesPerWord + 1);
  uint64_t* const bits = workspace.has_term.data();
  for (const NodeId b : workspace.terms.touched()) {
    bits[b / kNodesPerWord] |= uint64_t{1} << (b % kNodesPerWord);
  }
  has_bits_ = true;
}

// The terms that one run picks out are asked for at once, and added after the next run is read.
int64_t Puller::SumThroughBits(const NeighborList& list) {
  constexpr size_t kRunsAhead = 2;
  const HubRun only_run{list};
  const std::span<const HubRun> runs =
      list.is_hub() ? std::span<const HubRun>(list.hub_runs()) : std::span(&only_run, 1);
  Workspace& workspace = row_.workspace;
  std::vector<NodeId>& found = workspace.nodes;
  found.resize(std::max<size_t>(found.size(), list.size));
  const int64_t* const terms = workspace.terms.data();
  const NodeId* added = found.data();
  NodeId* end = found.data();
  int64_t sum = 0;
  for (size_t i = 0; i < runs.size(); ++i) {
    if (i + kRunsAhead < runs.size()) PrefetchIds(runs[i + kRunsAhead].list.run());
    const NodeId* const fresh = end;
    end = KeepThoseWithBits(runs[i].list.run(), workspace.has_term.data(), end);
    for (const NodeId* b = fresh; b < end; ++b) Prefetch(terms + *b);
    for (; added < fresh; ++added) sum += terms[*added];
  }
  for (; added < end; ++added) sum += terms[*added];
  return sum;
}

}  // namespace linkcast
