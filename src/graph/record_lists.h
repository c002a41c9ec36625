// Each node's records, as 12-byte entries in the order of their codes. Keys mostly rise with time,
// so a new entry mostly goes at the end.
//
// Most lists are one run. A node with more entries than a run holds is a hub, and has a directory
// of runs. One thread edits the lists; others may read a View, whose runs are copied before they
// are next changed.
#pragma once

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "graph/node_table.h"
#include "graph/record_key.h"

namespace linkcast {

#pragma pack(push, 4)
struct RecordEntry {
  KeyCode code;
  NodeId target;
};
#pragma pack(pop)

struct RecordRun {
  RecordEntry* data;  // Null in a hub's entry of the table, whose size counts all of its runs.
  uint32_t size;
  uint32_t capacity;

  bool is_hub() const { return data == nullptr && size > 0; }
  std::span<RecordEntry> entries() const { return {data, size}; }
};

class RecordLists {
  using Directories = absl::flat_hash_map<NodeId, std::vector<RecordRun>>;

 public:
  class View {
   public:
    std::span<const RecordRun> Runs(NodeId source) const {
      return RunsOf(table_[source], source, hubs_);
    }

   private:
    friend class RecordLists;
    NodeTableView<RecordRun> table_;
    Directories hubs_;
  };

  // No node from this on has an entry.
  NodeId source_limit() const { return table_.size(); }
  // In order, and none of them empty. They last until the next change.
  std::span<const RecordRun> Runs(NodeId source) const {
    return RunsOf(table_[source], source, hubs_);
  }
  std::optional<NodeId> TargetOf(NodeId source, KeyCode code) const;
  // The least code, from `least` on, of an entry of pair.u that has the target pair.v.
  std::optional<KeyCode> CodeOf(Edge pair, KeyCode least = 0);

  // Two steps of asking for what a change at the end of a list touches.
  void PrefetchEntry(NodeId source) const { table_.PrefetchEntry(source); }
  void PrefetchRun(NodeId source) const;
  // Asks for the whole of a list that is no hub's.
  void PrefetchAll(NodeId source) const;

  // The code must be new to `source`.
  void Insert(NodeId source, RecordEntry entry);
  // The entry must be present.
  void Erase(NodeId source, RecordEntry entry);
  void Clear(NodeId source);
  // Fills an empty list with entries whose codes ascend.
  void Assign(NodeId source, std::span<const RecordEntry> entries);

  // Takes time in the number of the hubs' runs.
  View Freeze();
  // Takes back what Views have let go, and the pages that only a few runs hold.
  void Reclaim();
  MemoryUse memory() const;

 private:
  static constexpr uint32_t kMaxRun = 255;  // Fills the pool's largest small block.
  // A search by target scans a list of up to this size, which takes a few microseconds. A longer
  // list gets an index when it is first searched.
  static constexpr uint32_t kMaxScanned = 4096;

  static std::span<const RecordRun> RunsOf(const RecordRun& list, NodeId source,
                                           const Directories& hubs) {
    if (list.is_hub()) return hubs.find(source)->second;
    return {&list, list.size > 0 ? size_t{1} : 0};
  }

  void InsertInHub(NodeId source, RecordEntry entry);
  void EraseFromHub(NodeId source, RecordEntry entry);
  void InsertInRun(RecordRun& run, RecordEntry entry);
  void EraseFromRun(RecordRun& run, KeyCode code);
  RecordRun NewRun(std::span<const RecordEntry> entries, size_t room);
  void Reallocate(RecordRun& run, size_t room);
  void Release(const RecordRun& run);

  NodeTable<RecordRun> table_;
  Directories hubs_;
  absl::flat_hash_map<NodeId, absl::btree_set<std::pair<NodeId, KeyCode>>> by_target_;
  size_t indexed_entries_ = 0;  // In by_target_.
};

}  // namespace linkcast
