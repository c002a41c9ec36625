#include "score/push.h"

#include <bit>
#include <cassert>

// Highway compiles this file once for each instruction set and picks one at run time.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "score/push.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace linkcast::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

size_t ClearBlocksBelow(uint32_t* values, size_t begin, size_t end, uint32_t threshold,
                        uint64_t& found) {
  const hn::CappedTag<uint32_t, kScanBlock> tag;
  const size_t lanes = hn::Lanes(tag);
  const auto thresholds = hn::Set(tag, threshold);
  for (; begin < end; begin += kScanBlock) {
    uint32_t* block = values + begin;
    auto greatest = hn::Zero(tag);
    for (size_t i = 0; i < kScanBlock; i += lanes) {
      greatest = hn::Max(greatest, hn::LoadU(tag, block + i));
    }
    if (hn::AllTrue(tag, hn::Lt(greatest, thresholds))) {
      for (size_t i = 0; i < kScanBlock; i += lanes) hn::StoreU(hn::Zero(tag), tag, block + i);
      continue;
    }
    found = 0;
    for (size_t i = 0; i < kScanBlock; i += lanes) {
      const auto vector = hn::LoadU(tag, block + i);
      const auto kept = hn::Not(hn::Lt(vector, thresholds));
      hn::StoreU(hn::IfThenElseZero(kept, vector), tag, block + i);
      uint64_t bits = 0;
      hn::StoreMaskBits(tag, kept, reinterpret_cast<uint8_t*>(&bits));
      found |= bits << i;
    }
    break;
  }
  return begin;
}

// Counts, for all keys at once, how many are as large.
int32_t KeyAtRank(const int32_t* keys, int32_t rank) {
  const hn::CappedTag<int32_t, kThresholdGroups> tag;
  auto best = hn::Zero(tag);
  for (size_t i = 0; i < kThresholdGroups; i += hn::Lanes(tag)) {
    const auto some = hn::LoadU(tag, keys + i);
    auto as_large = hn::Set(tag, kThresholdGroups);
#pragma GCC unroll 8
    for (size_t j = 0; j < kThresholdGroups; ++j) {
      as_large = hn::Add(as_large, hn::VecFromMask(tag, hn::Lt(hn::Set(tag, keys[j]), some)));
    }
    best = hn::Max(best, hn::IfThenZeroElse(hn::Lt(as_large, hn::Set(tag, rank)), some));
  }
  return hn::GetLane(hn::MaxOfLanes(tag, best));
}

}  // namespace linkcast::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linkcast {

HWY_EXPORT(ClearBlocksBelow);
HWY_EXPORT(KeyAtRank);

int64_t AtRank(const std::array<int64_t, kThresholdGroups>& values, size_t rank) {
  assert(rank >= 1 && rank <= kThresholdGroups);
  uint64_t bits = 0;
  for (const int64_t value : values) bits |= value;
  const int shift = std::max(0, static_cast<int>(std::bit_width(bits)) - 31);
  std::array<int32_t, kThresholdGroups> keys;
  for (size_t i = 0; i < kThresholdGroups; ++i) keys[i] = static_cast<int32_t>(values[i] >> shift);
  return int64_t{HWY_DYNAMIC_DISPATCH(KeyAtRank)(keys.data(), static_cast<int32_t>(rank))} << shift;
}

size_t ClearBelow(uint32_t* values, size_t begin, size_t end, uint32_t threshold, uint64_t& found) {
  assert(begin % kScanBlock == 0 && end % kScanBlock == 0);
  return HWY_DYNAMIC_DISPATCH(ClearBlocksBelow)(values, begin, end, threshold, found);
}

uint64_t GatherNeighbors(const GraphVersion& graph, NodeId node, std::vector<Source>& sources) {
  sources.resize(graph.Degree(node));
  Source* next = sources.data();
  uint64_t cost = 0;
  graph.ForEachNeighbor(node, [&](NodeId neighbor) {
    *next++ = {graph.List(neighbor), 1, neighbor};
    cost += graph.Degree(neighbor);
  });
  return cost;
}

uint64_t TwoHopCost(const GraphVersion& graph, NodeId node) {
  uint64_t cost = 0;
  graph.ForEachNeighbor(node, [&](NodeId neighbor) { cost += graph.Degree(neighbor); });
  return cost;
}

void Push(std::span<const Source> sources, Meter& meter, Accumulator& sums) {
  if (sums.capacity() <= kCachedNodes) {
    ForEachRun(sources, meter, [&](const Source& source, std::span<const NodeId> run) {
      if (source.weight > 0) sums.Add(run, source.weight);
    });
    return;
  }
  // Where Add notes a node depends on the sum before it, so its cache misses overlap badly. Each
  // run therefore waits while the sums of the next are asked for.
  std::span<const NodeId> waiting;
  int64_t weight = 0;
  ForEachRun(sources, meter, [&](const Source& source, std::span<const NodeId> run) {
    if (source.weight <= 0) return;
    constexpr size_t kPiece = 32;
    for (size_t i = 0; i < run.size(); i += kPiece) {
      const std::span<const NodeId> piece = run.subspan(i, std::min(kPiece, run.size() - i));
      for (const NodeId node : piece) Prefetch(sums.data() + node);
      sums.Add(std::exchange(waiting, piece), std::exchange(weight, source.weight));
    }
  });
  sums.Add(waiting, weight);
}

void PushCoarse(std::span<const Source> sources, Meter& meter, uint32_t* sums) {
  ForEachRun(sources, meter, [&](const Source& source, std::span<const NodeId> run) {
    const auto weight = static_cast<uint32_t>(source.weight);
    size_t i = 0;
    // Four ids are read before any sum is written, since the compiler must assume that they
    // overlap.
    for (; i + 4 <= run.size(); i += 4) {
      const std::array nodes = {run[i], run[i + 1], run[i + 2], run[i + 3]};
#pragma GCC unroll 4
      for (const NodeId node : nodes) sums[node] += weight;
    }
    for (; i < run.size(); ++i) sums[run[i]] += weight;
  });
}

int64_t Pull(const NeighborList& list, const int64_t* values) {
  int64_t sum = 0;
  list.ForEachRun([&](std::span<const NodeId> run) {
    // `sum` itself would be stored at every step, since the compiler must assume it is in `values`.
    int64_t part = 0;
#pragma GCC unroll 8
    for (const NodeId node : run) part += values[node];
    sum += part;
  });
  return sum;
}

}  // namespace linkcast
#endif
