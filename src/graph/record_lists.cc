#include "graph/record_lists.h"

#include <algorithm>
#include <cassert>

namespace linkcast {
namespace {

// An entry of a B-tree whose nodes are three quarters full.
constexpr size_t kBytesPerIndexedEntry = 24;

// How many of the run's codes are below `code`.
size_t PlaceIn(const RecordRun& run, KeyCode code) {
  if (run.size == 0 || run.data[run.size - 1].code < code) return run.size;
  const auto is_below = [code](const RecordEntry& entry) { return entry.code < code; };
  return std::ranges::partition_point(run.entries(), is_below) - run.entries().begin();
}

// The run that has `code` or would take it. There is at least one run.
size_t RunIndexFor(std::span<const RecordRun> runs, KeyCode code) {
  const auto starts_by = [code](const RecordRun& run) { return run.data[0].code <= code; };
  if (runs.size() == 1 || starts_by(runs.back())) return runs.size() - 1;
  return std::ranges::partition_point(runs.subspan(1), starts_by) - runs.subspan(1).begin();
}

}  // namespace

std::optional<NodeId> RecordLists::TargetOf(NodeId source, KeyCode code) const {
  const std::span<const RecordRun> runs = Runs(source);
  if (runs.empty()) return std::nullopt;
  const RecordRun& run = runs[RunIndexFor(runs, code)];
  const size_t place = PlaceIn(run, code);
  if (place == run.size || run.data[place].code != code) return std::nullopt;
  return run.data[place].target;
}

std::optional<KeyCode> RecordLists::CodeOf(Edge pair, KeyCode least) {
  if (table_[pair.u].size <= kMaxScanned) {
    for (const RecordRun& run : Runs(pair.u)) {
      for (const RecordEntry entry : run.entries()) {
        if (entry.target == pair.v && entry.code >= least) return KeyCode{entry.code};
      }
    }
    return std::nullopt;
  }
  auto& index = by_target_[pair.u];
  if (index.empty()) {
    for (const RecordRun& run : Runs(pair.u)) {
      for (const auto [code, target] : run.entries()) index.emplace(target, KeyCode{code});
    }
    indexed_entries_ += index.size();
  }
  const auto found = index.lower_bound({pair.v, least});
  if (found == index.end() || found->first != pair.v) return std::nullopt;
  return found->second;
}

void RecordLists::PrefetchRun(NodeId source) const {
  const RecordRun& list = table_[source];
  if (list.data == nullptr) return;
  Prefetch(list.data + list.size - 1);
  Prefetch(list.data + list.size);
}

void RecordLists::PrefetchAll(NodeId source) const {
  constexpr size_t kEntriesPerLine = 64 / sizeof(RecordEntry);
  const RecordRun& list = table_[source];
  if (list.is_hub()) return;
  for (size_t i = 0; i < list.size; i += kEntriesPerLine) Prefetch(list.data + i);
}

void RecordLists::Insert(NodeId source, RecordEntry entry) {
  assert(!TargetOf(source, entry.code));
  RecordRun& list = table_.Edit(source);
  if (!list.is_hub()) [[likely]] {
    if (list.size < kMaxRun) return InsertInRun(list, entry);
    hubs_[source] = {list};
  }
  list = {nullptr, list.size + 1, 0};
  InsertInHub(source, entry);
}

void RecordLists::Erase(NodeId source, RecordEntry entry) {
  assert(TargetOf(source, entry.code) == entry.target);
  RecordRun& list = table_.Edit(source);
  if (!list.is_hub()) return EraseFromRun(list, entry.code);
  if (list.size == 1) return Clear(source);
  --list.size;
  EraseFromHub(source, entry);
}

void RecordLists::Clear(NodeId source) {
  if (table_[source].size == 0) return;
  RecordRun& list = table_.Edit(source);
  for (const RecordRun& run : Runs(source)) Release(run);
  if (list.is_hub()) {
    hubs_.erase(source);
    if (const auto index = by_target_.extract(source)) indexed_entries_ -= index.mapped().size();
  }
  list = {};
}

void RecordLists::Assign(NodeId source, std::span<const RecordEntry> entries) {
  assert(table_[source].size == 0);
  if (entries.empty()) return;
  RecordRun& list = table_.Edit(source);
  if (entries.size() <= kMaxRun) {
    list = NewRun(entries, entries.size());
    return;
  }
  list = {nullptr, static_cast<uint32_t>(entries.size()), 0};
  std::vector<RecordRun>& runs = hubs_[source];
  while (!entries.empty()) {
    const size_t size = std::min<size_t>(entries.size(), kMaxRun);
    runs.push_back(NewRun(entries.first(size), size));
    entries = entries.subspan(size);
  }
}

RecordLists::View RecordLists::Freeze() {
  View view;
  view.table_ = table_.Freeze();
  view.hubs_ = hubs_;
  return view;
}

void RecordLists::Reclaim() {
  table_.Reclaim();
  table_.MoveStragglers([this](RecordRun& run) { Reallocate(run, run.capacity); });
}

// The directories are left out: they take under 1% of what their runs do.
MemoryUse RecordLists::memory() const {
  return table_.memory() + MemoryUse{.other = indexed_entries_ * kBytesPerIndexedEntry};
}

void RecordLists::InsertInHub(NodeId source, RecordEntry entry) {
  std::vector<RecordRun>& runs = hubs_[source];
  size_t index = RunIndexFor(runs, entry.code);
  if (const RecordRun full = runs[index]; full.size == kMaxRun) {
    const size_t place = PlaceIn(full, entry.code);
    if (index + 1 == runs.size() && place == kMaxRun) {
      runs.push_back({});  // Rising keys leave each run full.
      ++index;
    } else {
      constexpr size_t kHalf = kMaxRun / 2;
      runs[index] = NewRun(full.entries().first(kHalf), kHalf);
      runs.insert(runs.begin() + index + 1, NewRun(full.entries().subspan(kHalf), kMaxRun - kHalf));
      Release(full);
      index += place > kHalf;
    }
  }
  InsertInRun(runs[index], entry);
  if (const auto found = by_target_.find(source); found != by_target_.end()) {
    found->second.emplace(entry.target, KeyCode{entry.code});
    ++indexed_entries_;
  }
}

// Runs are never merged: each shrinks with its entries, and goes with the last.
void RecordLists::EraseFromHub(NodeId source, RecordEntry entry) {
  std::vector<RecordRun>& runs = hubs_[source];
  const size_t index = RunIndexFor(runs, entry.code);
  EraseFromRun(runs[index], entry.code);
  if (runs[index].size == 0) runs.erase(runs.begin() + index);
  if (const auto found = by_target_.find(source); found != by_target_.end()) {
    indexed_entries_ -= found->second.erase({entry.target, KeyCode{entry.code}});
  }
}

// A View knows each run's size, so an entry at the end needs no copy.
void RecordLists::InsertInRun(RecordRun& run, RecordEntry entry) {
  const size_t place = PlaceIn(run, entry.code);
  if (run.size == run.capacity) {
    Reallocate(run, std::min<size_t>(BlockPool::RoomToGrow(run.size, sizeof(entry)), kMaxRun));
  } else if (place < run.size && table_.pool().IsPublished(run.data)) {
    Reallocate(run, run.capacity);
  }
  std::copy_backward(run.data + place, run.data + run.size, run.data + run.size + 1);
  run.data[place] = entry;
  ++run.size;
}

void RecordLists::EraseFromRun(RecordRun& run, KeyCode code) {
  if (run.size == 1) return Release(std::exchange(run, {}));
  if (run.size < run.capacity / 2 || table_.pool().IsPublished(run.data)) Reallocate(run, run.size);
  const size_t place = PlaceIn(run, code);
  std::copy(run.data + place + 1, run.data + run.size, run.data + place);
  --run.size;
}

RecordRun RecordLists::NewRun(std::span<const RecordEntry> entries, size_t room) {
  const size_t bytes = BlockPool::UsableBytes(room * sizeof(RecordEntry));
  auto* data = static_cast<RecordEntry*>(table_.pool().Allocate(bytes));
  std::ranges::copy(entries, data);
  return {data, static_cast<uint32_t>(entries.size()),
          static_cast<uint32_t>(bytes / sizeof(RecordEntry))};
}

void RecordLists::Reallocate(RecordRun& run, size_t room) {
  Release(std::exchange(run, NewRun(run.entries(), room)));
}

void RecordLists::Release(const RecordRun& run) {
  if (run.data != nullptr) table_.pool().Release(run.data, run.capacity * sizeof(RecordEntry));
}

}  // namespace linkcast
