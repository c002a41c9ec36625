#include "graph/source_index.h"

#include <cassert>

namespace linkcast {

SourceIndex::SourceIndex(const CodeRange& codes, size_t spare) : capacity_(codes.count + spare) {
  // With one gap for each key, the array takes as much as hashing does.
  if (codes.count == 0 || codes.greatest - codes.least >= 2 * codes.count) {
    hashed_ = HashedSources(capacity_);
    return;
  }
  // The room at each end is so wide that a key beyond it leads to another array only if many keys
  // have come since this one was made. It costs nothing until it is used.
  const size_t margin = capacity_;
  first_ = codes.least - margin;
  array_ = PageArray<NodeId>(codes.greatest - codes.least + 1 + 2 * margin);
  written_ = codes;
}

void SourceIndex::Insert(KeyCode code, NodeId source) {
  assert(HasRoomFor(code));
  if (!is_array()) return hashed_.Insert(code, source);
  array_[code - first_] = source + 1;
  written_.Add(code);
}

void SourceIndex::Erase(KeyCode code, NodeId source) {
  if (!is_array()) return hashed_.Erase(code, source);
  array_[code - first_] = 0;
}

}  // namespace linkcast
