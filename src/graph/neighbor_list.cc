#include "graph/neighbor_list.h"

// Highway compiles this file once for each instruction set and picks one at run time.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "graph/neighbor_list.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace linkcast::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Never reads past the run: the writer may be appending there.
size_t Find(const NodeId* ids, size_t size, NodeId node) {
  const hn::ScalableTag<NodeId> tag;
  const size_t lanes = hn::Lanes(tag);
  const auto wanted = hn::Set(tag, node);
  size_t i = 0;
  for (; i + lanes <= size; i += lanes) {
    const intptr_t lane = hn::FindFirstTrue(tag, hn::Eq(hn::LoadU(tag, ids + i), wanted));
    if (lane >= 0) return i + lane;
  }
#if HWY_MEM_OPS_MIGHT_FAULT || HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128
  while (i < size && ids[i] != node) ++i;
  return i;
#else
  const auto rest = hn::FirstN(tag, size - i);
  const intptr_t lane =
      hn::FindFirstTrue(tag, hn::And(rest, hn::Eq(hn::MaskedLoad(rest, tag, ids + i), wanted)));
  return lane >= 0 ? i + lane : size;
#endif
}

}  // namespace linkcast::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linkcast {

HWY_EXPORT(Find);

size_t FindInRun(std::span<const NodeId> run, NodeId node) {
  return HWY_DYNAMIC_DISPATCH(Find)(run.data(), run.size(), node);
}

std::vector<NodeId> CopyOf(const NeighborList& list) {
  std::vector<NodeId> ids;
  ids.reserve(list.size);
  list.ForEachRun(
      [&](std::span<const NodeId> run) { ids.insert(ids.end(), run.begin(), run.end()); });
  return ids;
}

std::vector<NodeId> Pointing(const NeighborList& list, bool (*way)(Direction)) {
  std::vector<NodeId> ids;
  list.ForEachDirected([&](NodeId other, Direction direction) {
    if (way(direction)) ids.push_back(other);
  });
  return ids;
}

}  // namespace linkcast
#endif
