// The part of one stored list that a query has read.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "shard/layout.h"

namespace linkcast {

// A node, by its layout::StoredId(). The text belongs to a FetchedGraph.
using NodeKey = std::string_view;

struct FetchedList {
  NodeKey owner;
  layout::Field field = layout::Field::kContacts;
  layout::ListHeader header;  // Of the whole list.
  // The newest first, as far as the head goes. Then come those of `chunks`.
  std::vector<layout::Entry> entries;
  uint32_t newest = 0;           // So many of the head's entries were asked for.
  std::vector<uint32_t> chunks;  // Those that were read, in order.

  bool is_whole() const { return entries.size() >= header.size; }
};

}  // namespace linkcast
