#include "graph/hashed_sources.h"

#include <cassert>
#include <random>

namespace linkcast {

HashedSources::HashedSources(size_t capacity) : buckets_(capacity / kKeysPerBucket + 1) {
  std::random_device device;
  seed_ = uint64_t{device()} << 32 | device();
}

void HashedSources::Insert(KeyCode code, NodeId source) {
  assert(size_ < capacity());
  ++size_;
  for (auto [at, tag] = PlaceOf(code);; at = After(at)) {
    Bucket& bucket = buckets_[at];
    if (const uint32_t empty = bucket.SlotsWith(kEmpty); empty != 0) {
      const int slot = std::countr_zero(empty);
      bucket.tags[slot] = tag;
      bucket.sources[slot] = source;
      return;
    }
    ++bucket.passed;
  }
}

// The slot that goes may be that of another key with this tag and source. That key then has ours,
// which lies further along the same path, and the counts stay right.
void HashedSources::Erase(KeyCode code, NodeId source) {
  --size_;
  for (auto [at, tag] = PlaceOf(code);; at = After(at)) {
    Bucket& bucket = buckets_[at];
    for (uint32_t slots = bucket.SlotsWith(tag); slots != 0; slots &= slots - 1) {
      const int slot = std::countr_zero(slots);
      if (bucket.sources[slot] != source) continue;
      bucket.tags[slot] = kEmpty;
      return;
    }
    assert(bucket.passed > 0);
    --bucket.passed;
  }
}

}  // namespace linkcast
