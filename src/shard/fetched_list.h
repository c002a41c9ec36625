// The part of one stored list that a query has read. It stays in the store's own form, which is a
// quarter the size of parsed entries; most lists are gone through only once.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/hash/hash.h>

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "shard/layout.h"

namespace linkcast {

// A node, by its layout::StoredId(). The text belongs to a FetchedGraph.
using NodeKey = std::string_view;

// Where absl::string_view is a type of its own, Abseil would use std::hash, which is slower and has
// no seed.
struct NodeKeyHash {
  size_t operator()(NodeKey node) const {
    return absl::Hash<absl::string_view>()({node.data(), node.size()});
  }
};
template <typename Value>
using NodeKeyMap = absl::flat_hash_map<NodeKey, Value, NodeKeyHash>;

// An entry is this byte, an id, and kEntryEnd plus its Direction. No byte of an id is as high.
inline constexpr char kEntryBegin = '\xFF';
inline constexpr uint8_t kEntryEnd = 0xF8;

// The first byte of `text` from `at` on that is no part of an id, or its size. Ids are mostly too
// short for memchr() to pay, so this tests eight bytes at a time.
inline size_t EndOfId(std::string_view text, size_t at) {
  constexpr uint64_t kEachByte = 0x0101010101010101;
  for (; at + sizeof(uint64_t) <= text.size(); at += sizeof(uint64_t)) {
    const auto word = Load<uint64_t>(text.data() + at);
    // Adding 8 to its low seven bits carries into the top bit just if a byte is from F8 up.
    const uint64_t ends = ((word & 0x7F * kEachByte) + 8 * kEachByte) & word & 0x80 * kEachByte;
    if (ends != 0) return at + std::countr_zero(ends) / 8;
  }
  while (at < text.size() && static_cast<uint8_t>(text[at]) < kEntryEnd) ++at;
  return at;
}

// Calls visit(NodeKey, Direction) for each entry, as layout::ParseChunk() would give them. Any text
// is safe to pass.
template <typename Visit>
void ForEachEntry(std::string_view text, Visit&& visit) {
  for (size_t id = 1, end = 0; id < text.size() && (end = EndOfId(text, id)) < text.size();
       id = end + 2) {
    visit(NodeKey(text.data() + id, end - id), static_cast<Direction>(text[end] & 3));
  }
}

// The end of a head that has its last `count` entries.
std::string_view LastEntries(std::string_view text, size_t count);

struct FetchedList {
  NodeKey owner;
  layout::Field field = layout::Field::kContacts;
  layout::ListHeader header;  // Of the whole list.

  std::string_view text;  // Entries of the head, oldest first, and then those of `chunks`.
  size_t head_bytes = 0;
  uint32_t newest = 0;  // So many of the head's entries were asked for.
  bool has_whole_head = true;
  std::vector<uint32_t> chunks;  // Those that were read, in order.

  bool is_whole() const { return has_whole_head && chunks.size() == header.chunks; }
  // Up to that many entries of the head, the newest first.
  std::vector<layout::Entry> Newest(size_t count) const;
};

}  // namespace linkcast
