#include "shard/fetched_list.h"

#include <algorithm>

namespace linkcast {

std::string_view LastEntries(std::string_view text, size_t count) {
  if (count >= layout::kHeadEntries) return text;
  size_t start = text.size();
  for (; count > 0 && start > 0; --count)
    start = std::min(text.rfind(kEntryBegin, start - 1), start);
  return text.substr(start);
}

std::vector<layout::Entry> FetchedList::Newest(size_t count) const {
  std::vector<layout::Entry> entries;
  ForEachEntry(LastEntries(text.substr(0, head_bytes), count),
               [&](NodeKey other, Direction direction) { entries.push_back({other, direction}); });
  std::ranges::reverse(entries);
  entries.resize(std::min({entries.size(), count, size_t{header.size}}));
  return entries;
}

}  // namespace linkcast
