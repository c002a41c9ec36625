// The Ledger's records: directed pairs, some with a unique key. Finding one by key or by pair,
// inserting and erasing take O(1); listing a node's records takes time in their number.
//
// The records sit in copy-on-write pages, so that another thread can read a frozen set while this
// one goes on. The indexes are private to the writer and are rebuilt by inserting.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "graph/types.h"

namespace linkcast {

struct RecordPage {
  static constexpr size_t kSize = 1024;

  bool InUse(size_t i) const { return pairs[i].u != pairs[i].v; }
  std::string_view Key(size_t i) const { return keys.empty() ? std::string_view() : keys[i]; }

  std::array<Edge, kSize> pairs{};
  std::vector<std::string> keys;  // Empty until the page holds a keyed record.
};

class RecordTable {
 public:
  using Slot = uint32_t;
  static constexpr Slot kNone = UINT32_MAX;

  RecordTable() = default;
  RecordTable(const RecordTable&) = delete;
  RecordTable& operator=(const RecordTable&) = delete;

  size_t size() const { return links_.size() - free_.size(); }
  bool has_keys() const { return !by_key_.empty(); }
  Edge Pair(Slot slot) const { return Page(slot).pairs[slot % RecordPage::kSize]; }
  std::string_view Key(Slot slot) const { return Page(slot).Key(slot % RecordPage::kSize); }

  Slot FindKey(std::string_view key) const;
  // Any record from pair.u to pair.v.
  Slot FindPair(Edge pair) const;
  // The records from and to `node`.
  std::vector<Slot> OfNode(NodeId node) const;

  // The pair must be no loop, and the key empty or new.
  void Insert(Edge pair, std::string_view key);
  void Erase(Slot slot);

  // The pages as they are now. Each is copied before it is next written.
  std::vector<std::shared_ptr<const RecordPage>> Freeze();
  size_t MemoryBytes() const;

 private:
  // Each record is on two doubly linked lists: its source's and its target's. On the source's, the
  // records of one pair stand together.
  enum Side { kOut, kIn };
  struct Link {
    Slot previous = kNone;
    Slot next = kNone;
  };

  // Lets a set of slots be searched by key, without a second copy of the keys.
  struct ByKey {
    using is_transparent = void;
    std::string_view Text(std::string_view key) const { return key; }
    std::string_view Text(Slot slot) const { return table->Key(slot); }
    size_t operator()(const auto& a) const { return absl::Hash<std::string_view>()(Text(a)); }
    bool operator()(const auto& a, const auto& b) const { return Text(a) == Text(b); }

    const RecordTable* table = nullptr;
  };

  const RecordPage& Page(Slot slot) const { return *pages_[slot / RecordPage::kSize]; }
  Slot Allocate();
  void Write(Slot slot, Edge pair, std::string_view key);
  void LinkAfter(Slot previous, Slot slot, NodeId node, Side side);
  void Unlink(Slot slot, NodeId node, Side side);

  std::vector<std::shared_ptr<RecordPage>> pages_;
  std::vector<bool> frozen_;  // By page.
  std::vector<Slot> free_;
  size_t key_bytes_ = 0;

  std::vector<std::array<Link, 2>> links_;  // By slot, then Side.
  std::vector<std::array<Slot, 2>> heads_;  // By node, then Side.
  absl::flat_hash_map<std::pair<NodeId, NodeId>, Slot> first_of_pair_;
  absl::flat_hash_set<Slot, ByKey, ByKey> by_key_{0, ByKey{this}, ByKey{this}};
};

}  // namespace linkcast
