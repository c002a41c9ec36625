// Interns names to dense numbers. One thread adds and releases names. Any thread may read a View,
// which keeps the names that were present when it was taken. An id that was free then may gain a
// name in the View at any moment, so only Find() may be trusted to reach it.
//
// A name costs 27 to 45 bytes, plus its length when that is over 15.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "base/page_array.h"
#include "base/prefetch.h"
#include "graph/types.h"

namespace linkcast {

class IdTable {
  // Byte 0 is the length of a name that follows inline, zero-padded, or kLong; then a 32-bit length
  // stands at byte 4 and a pointer at byte 8. So inline names sort as their records do.
  struct alignas(16) Record {
    static constexpr uint8_t kLong = 0xFF;
    uint8_t bytes[16];

    std::string_view name() const;
    // The bytes as a big-endian number.
    __uint128_t order() const {
      uint64_t words[2];
      std::memcpy(words, bytes, sizeof(words));
      return __uint128_t{__builtin_bswap64(words[0])} << 64 | __builtin_bswap64(words[1]);
    }
  };
  struct Storage;

 public:
  // A name prepared for look-up. Taking Keys for many names, then prefetching for each, overlaps
  // their cache misses.
  struct Key {
    Key() = default;
    explicit Key(std::string_view text);

    std::string_view name;
    uint64_t words[2];  // Its Record, if it fits inline.
    uint32_t hash;
  };

  class View {
   public:
    NodeId size() const { return size_; }
    std::string_view Name(NodeId node) const { return records_[node].name(); }
    bool NameLess(NodeId a, NodeId b) const;
    std::optional<NodeId> Find(const Key& key) const;

   private:
    friend class IdTable;
    std::shared_ptr<const Storage> storage_;
    const Record* records_ = nullptr;
    const uint64_t* slots_ = nullptr;  // Open addressing: hash << 32 | (id + 1), or 0.
    size_t mask_ = 0;
    NodeId size_ = 0;
  };

  IdTable();

  NodeId Intern(const Key& key);
  // Frees the ids that `is_unused` picks, for later names, and returns them in order. It copies the
  // table, and leaves the old one to the Views.
  std::vector<NodeId> ReleaseIf(const std::function<bool(NodeId)>& is_unused);
  size_t name_count() const { return view_.size_ - free_.size(); }

  // Three steps of asking for what a look-up reads.
  void PrefetchSlot(const Key& key) const { Prefetch(&view_.slots_[key.hash & view_.mask_]); }
  void PrefetchRecord(const Key& key) const { Prefetch(&LikelyRecord(key)); }
  void PrefetchLongName(const Key& key) const {
    if (key.name.size() < sizeof(Record)) return;
    const std::string_view name = LikelyRecord(key).name();
    Prefetch(name.data());
    Prefetch(name.data() + name.size());
  }

  const View& view() const { return view_; }
  size_t MemoryBytes() const;

 private:
  // That of the first name with this hash, or any record if there is none.
  const Record& LikelyRecord(const Key& key) const {
    for (size_t i = key.hash & view_.mask_; view_.slots_[i] != 0; i = (i + 1) & view_.mask_) {
      const uint64_t slot = view_.slots_[i];
      if (slot >> 32 == key.hash) return view_.records_[static_cast<NodeId>(slot) - 1];
    }
    return view_.records_[0];
  }
  // Moves to a new Storage, without the slots of the ids marked in `released`.
  void Rebuild(size_t slot_count, const std::vector<bool>& released);
  Record MakeLongRecord(std::string_view name);

  std::shared_ptr<Storage> storage_;
  View view_;
  std::vector<NodeId> free_;  // The lowest is last.
};

inline std::string_view IdTable::Record::name() const {
  if (bytes[0] != kLong) return {reinterpret_cast<const char*>(bytes + 1), bytes[0]};
  uint32_t length = 0;
  const char* text = nullptr;
  std::memcpy(&length, bytes + 4, sizeof(length));
  std::memcpy(static_cast<void*>(&text), bytes + 8, sizeof(text));
  return {text, length};
}

inline bool IdTable::View::NameLess(NodeId a, NodeId b) const {
  if (records_[a].bytes[0] != Record::kLong || records_[b].bytes[0] != Record::kLong) {
    return records_[a].order() < records_[b].order();
  }
  const std::string_view first = Name(a);
  const std::string_view second = Name(b);
  return first.size() != second.size() ? first.size() < second.size() : first < second;
}

}  // namespace linkcast
