// Leads from an integer key to the node whose list has its record. Keys that lie close together, as
// those of a database's sequence do, index an array at 4 bytes a key. Others are hashed.
//
// It does not grow: when it has no room for a key, the caller fills a new one.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>

#include "base/page_array.h"
#include "base/prefetch.h"
#include "graph/hashed_sources.h"
#include "graph/record_key.h"

namespace linkcast {

// The codes that an index is made for.
struct CodeRange {
  void Add(KeyCode code) {
    least = std::min(least, code);
    greatest = std::max(greatest, code);
    ++count;
  }

  KeyCode least = std::numeric_limits<KeyCode>::max();
  KeyCode greatest = 0;
  size_t count = 0;
};

class SourceIndex {
 public:
  SourceIndex() = default;
  // With room for `codes` and for `spare` more like them.
  SourceIndex(const CodeRange& codes, size_t spare);

  // How many keys it was made for.
  size_t capacity() const { return capacity_; }
  bool HasRoomFor(KeyCode code) const {
    return is_array() ? code - first_ < array_.size() : hashed_.size() < hashed_.capacity();
  }
  // The array's pages take memory only once they are written.
  size_t MemoryBytes() const {
    return is_array() ? (written_.greatest - written_.least + 1) * sizeof(NodeId)
                      : hashed_.MemoryBytes();
  }

  void PrefetchKey(KeyCode code) const {
    if (!is_array()) return hashed_.PrefetchBucket(code);
    if (HasRoomFor(code)) Prefetch(&array_[code - first_]);
  }
  // Calls has_code(source) with the sources that may have `code`, until it returns true.
  template <typename HasCode>
  void Find(KeyCode code, HasCode&& has_code) const {
    if (!is_array()) return hashed_.Find(code, has_code);
    if (HasRoomFor(code) && array_[code - first_] != 0) has_code(array_[code - first_] - 1);
  }

  // It must have room.
  void Insert(KeyCode code, NodeId source);
  // They must have been inserted.
  void Erase(KeyCode code, NodeId source);

 private:
  bool is_array() const { return array_.size() > 0; }

  size_t capacity_ = 0;
  HashedSources hashed_;
  PageArray<NodeId> array_;  // For each code from first_ on, its source plus 1, or 0.
  KeyCode first_ = 0;
  CodeRange written_;
};

}  // namespace linkcast
