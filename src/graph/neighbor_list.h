// How one node's neighbours lie in memory, and how to read them.
//
// Most lists are a single run of ids, oldest first. A hub's list is a directory of runs that each
// cover a range of ids, so a look-up or a change touches one run however large the hub is.
//
// In a directed list, each run's room for ids is followed by two bits of Direction for each. Code
// that wants only the ids reads both kinds of list alike.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/prefetch.h"
#include "graph/types.h"

namespace linkcast {

// The position of `node` in `run`, or run.size(). Vectorised.
size_t FindInRun(std::span<const NodeId> run, NodeId node);

// How a node stands to another: kOut if it follows that one, kIn if that one follows it. These
// values are stored.
enum class Direction : uint8_t { kNone = 0, kOut = 1, kIn = 2, kBoth = 3 };

constexpr bool HasOut(Direction direction) { return (static_cast<uint8_t>(direction) & 1) != 0; }
constexpr bool HasIn(Direction direction) { return (static_cast<uint8_t>(direction) & 2) != 0; }
// As the other node sees it.
constexpr Direction Reversed(Direction direction) {
  return static_cast<Direction>((HasIn(direction) ? 1 : 0) | (HasOut(direction) ? 2 : 0));
}

inline constexpr size_t kDirectionsPerWord = 16;
constexpr size_t DirectionWords(size_t count) {
  return (count + kDirectionsPerWord - 1) / kDirectionsPerWord;
}
// `word` is the one that holds the direction of the entry at `position`.
constexpr Direction DirectionIn(uint32_t word, size_t position) {
  return static_cast<Direction>((word >> (2 * (position % kDirectionsPerWord))) & 3);
}

// The bits that stand for `direction` in that word.
constexpr uint32_t InWord(Direction direction, size_t position) {
  return static_cast<uint32_t>(direction) << (2 * (position % kDirectionsPerWord));
}

struct HubRun;

struct NeighborList {
  static constexpr uint32_t kHubBit = uint32_t{1} << 31;

  void* data;      // NodeId[size], or a hub's HubRun[run_count()].
  uint32_t size;   // The number of neighbours.
  uint32_t shape;  // The run's capacity, or kHubBit plus the number of runs.

  bool is_hub() const { return (shape & kHubBit) != 0; }
  uint32_t run_count() const { return shape & ~kHubBit; }
  std::span<NodeId> run() const { return {static_cast<NodeId*>(data), size}; }
  inline std::span<HubRun> hub_runs() const;
  inline HubRun& RunFor(NodeId node) const;
  // The run that has `node` or would take it: this list itself unless it is a hub.
  inline const NeighborList& RunOf(NodeId node) const;
  inline bool Contains(NodeId node) const;

  template <typename Visit>
  void ForEachRun(Visit&& visit) const;
  template <typename Visit>
  void ForEach(Visit&& visit) const {
    ForEachRun([&](std::span<const NodeId> ids) {
      for (const NodeId node : ids) visit(node);
    });
  }

  // For a directed list.
  inline Direction DirectionOf(NodeId node) const;
  // Calls visit(NodeId, Direction), in the order of ForEach().
  template <typename Visit>
  void ForEachDirected(Visit&& visit) const;

  // For one directed run. The writer appends to a word that readers share, so access is atomic.
  uint32_t* direction_words() const { return static_cast<uint32_t*>(data) + shape; }
  uint32_t DirectionWord(size_t word) const {
    return __atomic_load_n(direction_words() + word, __ATOMIC_RELAXED);
  }
  Direction DirectionAt(size_t position) const {
    return DirectionIn(DirectionWord(position / kDirectionsPerWord), position);
  }
  void SetDirectionAt(size_t position, Direction direction) const {
    const size_t word = position / kDirectionsPerWord;
    const uint32_t others = DirectionWord(word) & ~InWord(Direction::kBoth, position);
    __atomic_store_n(direction_words() + word, others | InWord(direction, position),
                     __ATOMIC_RELAXED);
  }
};

// How u stands to v in a table of directed lists. It searches the shorter of the two.
template <typename Lists>
Direction DirectionBetween(const Lists& lists, NodeId u, NodeId v) {
  return lists[u].size <= lists[v].size ? lists[u].DirectionOf(v)
                                        : Reversed(lists[v].DirectionOf(u));
}

std::vector<NodeId> CopyOf(const NeighborList& list);
// The entries of a directed list that point `way`: HasOut or HasIn.
std::vector<NodeId> Pointing(const NeighborList& list, bool (*way)(Direction));

struct HubRun {
  NeighborList list;  // Never a hub itself.
  NodeId first;       // Covers ids from here to the next run's `first`. 0 in the first run.
};

std::span<HubRun> NeighborList::hub_runs() const {
  return {static_cast<HubRun*>(data), run_count()};
}

HubRun& NeighborList::RunFor(NodeId node) const {
  auto* runs = static_cast<HubRun*>(data);
  for (uint32_t count = run_count(); count > 1; count -= count / 2) {
    runs += runs[count / 2].first <= node ? count / 2 : 0;
  }
  return *runs;
}

const NeighborList& NeighborList::RunOf(NodeId node) const {
  return is_hub() ? RunFor(node).list : *this;
}

bool NeighborList::Contains(NodeId node) const {
  const std::span<const NodeId> ids = RunOf(node).run();
  return !ids.empty() && FindInRun(ids, node) < ids.size();
}

Direction NeighborList::DirectionOf(NodeId node) const {
  const NeighborList& found = RunOf(node);
  const size_t position = FindInRun(found.run(), node);
  return position < found.size ? found.DirectionAt(position) : Direction::kNone;
}

template <typename Visit>
void NeighborList::ForEachDirected(Visit&& visit) const {
  for (size_t i = 0; i < (is_hub() ? run_count() : 1); ++i) {
    const NeighborList one = is_hub() ? hub_runs()[i].list : *this;
    for (size_t position = 0; position < one.size; ++position) {
      visit(one.run()[position], one.DirectionAt(position));
    }
  }
}

template <typename Visit>
void NeighborList::ForEachRun(Visit&& visit) const {
  if (!is_hub()) [[likely]] {
    visit(std::span<const NodeId>(run()));
    return;
  }
  const std::span<const HubRun> runs = hub_runs();
  for (size_t i = 0; i < runs.size(); ++i) {
    Prefetch(runs[std::min(i + 1, runs.size() - 1)].list.data);
    visit(std::span<const NodeId>(runs[i].list.run()));
  }
}

}  // namespace linkcast
