#include "graph/list_editor.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <cstring>
#include <numeric>
#include <vector>

namespace linkcast {
namespace {

// Where to break `ids` into runs that cover ascending ranges. Empty if their order allows none.
std::vector<size_t> FindBreaks(std::span<const NodeId> ids, size_t max_run) {
  std::vector<NodeId> least_from(ids.size());
  std::inclusive_scan(ids.rbegin(), ids.rend(), least_from.rbegin(),
                      [](NodeId a, NodeId b) { return std::min(a, b); });
  std::vector<size_t> breaks = {0};
  size_t last_possible = 0;
  NodeId greatest = 0;
  for (size_t i = 1; i < ids.size(); ++i) {
    greatest = std::max(greatest, ids[i - 1]);
    if (greatest < least_from[i]) last_possible = i;
    if (i - breaks.back() < max_run) continue;
    if (last_possible == breaks.back()) return {};
    breaks.push_back(last_possible);
  }
  breaks.push_back(ids.size());
  return breaks;
}

// Moves the directions after `position` down by one place.
void EraseDirection(std::span<uint32_t> words, size_t position) {
  uint32_t staying = (uint32_t{1} << (2 * (position % kDirectionsPerWord))) - 1;
  for (size_t i = position / kDirectionsPerWord; i < words.size(); ++i) {
    const uint32_t next = i + 1 < words.size() ? words[i + 1] : 0;
    words[i] = (words[i] & staying) | ((words[i] >> 2 | next << 30) & ~staying);
    staying = 0;
  }
}

}  // namespace

size_t ListEditor::RunBytes(size_t capacity) const {
  return (capacity + (directed_ ? DirectionWords(capacity) : 0)) * sizeof(NodeId);
}

void ListEditor::AddSlowly(NeighborList& list, NodeId node, Direction direction) {
  if (!list.is_hub()) {
    if (list.size < max_run()) {
      Reallocate(list, BlockPool::RoomToGrow(list.size, sizeof(NodeId)));
      Add(list, node, direction);
      return;
    }
    auto* directory = static_cast<HubRun*>(pool_.Allocate(sizeof(HubRun)));
    *directory = {list, 0};
    list = {directory, list.size, NeighborList::kHubBit | 1};
  }
  if (pool_.IsPublished(list.data)) ResizeDirectory(list, list.run_count());
  HubRun* run = &list.RunFor(node);
  if (run->list.size == max_run()) {
    Split(list, run - list.hub_runs().data());
    run = &list.RunFor(node);
  }
  Add(run->list, node, direction);
  ++list.size;
}

void ListEditor::SetDirection(NeighborList& list, NodeId node, Direction direction) {
  assert(directed_ && list.Contains(node));
  if (list.is_hub()) ResizeDirectory(list, list.run_count());
  NeighborList& run = list.is_hub() ? list.RunFor(node).list : list;
  if (pool_.IsPublished(run.data)) Reallocate(run, run.shape);
  run.SetDirectionAt(FindInRun(run.run(), node), direction);
}

bool ListEditor::Remove(NeighborList& list, NodeId node) {
  if (!list.is_hub()) {
    const size_t position = FindInRun(list.run(), node);
    if (position == list.size) return false;
    Erase(list, position);
    return true;
  }
  const HubRun& run = list.RunFor(node);
  const size_t index = &run - list.hub_runs().data();
  const size_t position = FindInRun(run.list.run(), node);
  if (position == run.list.size) return false;
  ResizeDirectory(list, list.run_count());
  Erase(list.hub_runs()[index].list, position);
  --list.size;
  MergeIfSmall(list, index);
  return true;
}

void ListEditor::Clear(NeighborList& list) {
  if (list.is_hub()) {
    for (const HubRun& run : list.hub_runs()) {
      NeighborList copy = run.list;  // The directory may be published.
      Clear(copy);
    }
    pool_.Release(list.data, list.hub_runs().size_bytes());
  } else if (list.data != nullptr) {
    pool_.Release(list.data, RunBytes(list.shape));
  }
  list = {};
}

void ListEditor::Assign(NeighborList& list, std::span<const NodeId> ids,
                        std::span<const Direction> directions) {
  Clear(list);
  if (ids.empty()) return;
  if (ids.size() <= max_run()) {
    list = NewRun(ids, directions);
    return;
  }
  const std::vector<size_t> breaks = FindBreaks(ids, max_run());
  if (breaks.empty()) {
    for (size_t i = 0; i < ids.size(); ++i) {
      Add(list, ids[i], directed_ ? directions[i] : Direction::kBoth);
    }
    return;
  }
  const auto count = static_cast<uint32_t>(breaks.size() - 1);
  list = {pool_.Allocate(count * sizeof(HubRun)), static_cast<uint32_t>(ids.size()),
          NeighborList::kHubBit | count};
  for (size_t i = 0; i < count; ++i) {
    const std::span<const NodeId> run = ids.subspan(breaks[i], breaks[i + 1] - breaks[i]);
    list.hub_runs()[i] = {NewRun(run, directed_ ? directions.subspan(breaks[i]) : directions),
                          i == 0 ? 0 : std::ranges::min(run)};
  }
}

void ListEditor::Erase(NeighborList& run, size_t position) {
  if (run.size == 1) return Clear(run);
  if (pool_.IsPublished(run.data) || run.size < run.shape / 2) Reallocate(run, run.size);
  std::shift_left(run.run().begin() + position, run.run().end(), 1);
  if (directed_) EraseDirection({run.direction_words(), DirectionWords(run.size)}, position);
  --run.size;
}

NeighborList ListEditor::EmptyRun(size_t room) {
  const size_t bytes = BlockPool::UsableBytes(RunBytes(room));
  size_t capacity = bytes / sizeof(NodeId);
  // Of every 17 words, one holds the directions of the other 16.
  if (directed_) capacity -= (capacity + kDirectionsPerWord) / (kDirectionsPerWord + 1);
  return {pool_.Allocate(bytes), 0, static_cast<uint32_t>(capacity)};
}

NeighborList ListEditor::NewRun(std::span<const NodeId> ids,
                                std::span<const Direction> directions) {
  NeighborList run = EmptyRun(ids.size());
  run.size = ids.size();
  std::ranges::copy(ids, run.run().begin());
  for (size_t first = 0; directed_ && first < ids.size(); first += kDirectionsPerWord) {
    uint32_t word = 0;
    for (size_t i = std::min(first + kDirectionsPerWord, ids.size()); i-- > first;) {
      word = word << 2 | static_cast<uint32_t>(directions[i]);
    }
    run.direction_words()[first / kDirectionsPerWord] = word;
  }
  return run;
}

void ListEditor::Reallocate(NeighborList& run, size_t room) {
  NeighborList moved = EmptyRun(room);
  moved.size = run.size;
  std::ranges::copy(run.run(), moved.run().begin());
  if (directed_) {
    std::copy_n(run.direction_words(), DirectionWords(run.size), moved.direction_words());
  }
  Clear(run);
  run = moved;
}

void ListEditor::ResizeDirectory(NeighborList& hub, uint32_t count) {
  const size_t old_bytes = hub.hub_runs().size_bytes();
  const size_t new_bytes = count * sizeof(HubRun);
  if (pool_.IsPublished(hub.data) ||
      BlockPool::UsableBytes(new_bytes) != BlockPool::UsableBytes(old_bytes)) {
    void* moved = std::memcpy(pool_.Allocate(new_bytes), hub.data, std::min(old_bytes, new_bytes));
    pool_.Release(hub.data, old_bytes);
    hub.data = moved;
  }
  hub.shape = NeighborList::kHubBit | count;
}

void ListEditor::Split(NeighborList& hub, size_t index) {
  ResizeDirectory(hub, hub.run_count() + 1);
  const std::span<HubRun> runs = hub.hub_runs();
  std::shift_right(runs.begin() + index + 1, runs.end(), 1);

  NeighborList full = runs[index].list;
  std::array<NodeId, kMaxPlainRun> scratch;
  const std::span<NodeId> ids = std::span(scratch).first(full.size);
  std::ranges::copy(full.run(), ids.begin());
  const size_t half = ids.size() / 2;
  std::ranges::nth_element(ids, ids.begin() + half);
  const NodeId middle = ids[half];
  runs[index].list = EmptyRun(half + 1);
  runs[index + 1] = {EmptyRun(half + 1), middle};
  for (size_t i = 0; i < full.size; ++i) {
    const NodeId node = full.run()[i];
    Add(runs[index + (node < middle ? 0 : 1)].list, node, DirectionAt(full, i));
  }
  Clear(full);
}

void ListEditor::MergeIfSmall(NeighborList& hub, size_t index) {
  const std::span<HubRun> runs = hub.hub_runs();
  const size_t left = index + 1 < runs.size() ? index : index - 1;
  NeighborList& kept = runs[left].list;
  NeighborList& merged = runs[left + 1].list;
  if (runs[index].list.size > 0 && kept.size + merged.size > max_run() / 2) return;

  for (size_t i = 0; i < merged.size; ++i) Add(kept, merged.run()[i], DirectionAt(merged, i));
  Clear(merged);
  if (runs.size() == 2) {
    const NeighborList plain = kept;
    pool_.Release(hub.data, runs.size_bytes());
    hub = plain;
    return;
  }
  std::shift_left(runs.begin() + left + 1, runs.end(), 1);
  ResizeDirectory(hub, hub.run_count() - 1);
}

}  // namespace linkcast
