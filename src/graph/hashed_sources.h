// Narrows an integer key down to the nodes whose lists may have its record, in 6 to 9 bytes a key.
//
// It holds no keys, only each one's source and a byte of its hash. So a search names a wrong source
// a few times in a hundred, and the caller checks each against that source's list. For the same
// reason it cannot grow: the caller fills a new one.
//
// A bucket is one cache line. A key that finds its bucket full goes to the next with room, and each
// bucket that it passes counts it, so that searches know when to go on and erasing leaves no trace.
// This is the scheme of Folly's F14 tables.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "base/page_array.h"
#include "base/prefetch.h"
#include "base/random.h"
#include "graph/record_key.h"
#include "graph/types.h"

namespace linkcast {

class HashedSources {
 public:
  HashedSources() = default;
  explicit HashedSources(size_t capacity);

  size_t size() const { return size_; }
  size_t capacity() const { return buckets_.size() * kKeysPerBucket; }
  size_t MemoryBytes() const { return buckets_.bytes(); }

  void PrefetchBucket(KeyCode code) const { Prefetch(buckets_.data() + PlaceOf(code).bucket); }
  // Calls has_code(source) with the source of each key like `code`, until it returns true.
  template <typename HasCode>
  void Find(KeyCode code, HasCode&& has_code) const;

  // size() must be below capacity().
  void Insert(KeyCode code, NodeId source);
  // They must have been inserted.
  void Erase(KeyCode code, NodeId source);

 private:
  static constexpr size_t kSlots = 12;
  static constexpr size_t kKeysPerBucket = 10;  // On average, at capacity.
  static constexpr uint8_t kEmpty = 0;

  struct alignas(64) Bucket {
    // A bit for each slot that has `tag`.
    inline uint32_t SlotsWith(uint8_t tag) const;

    uint8_t tags[kSlots];
    uint32_t passed;
    NodeId sources[kSlots];
  };
  struct Place {
    size_t bucket;
    uint8_t tag;
  };

  Place PlaceOf(KeyCode code) const {
    const uint64_t hash = Mix(code ^ seed_);
    const auto tag = static_cast<uint8_t>(hash);
    return {static_cast<size_t>(static_cast<__uint128_t>(hash) * buckets_.size() >> 64),
            tag == kEmpty ? uint8_t{1} : tag};
  }
  size_t After(size_t bucket) const { return bucket + 1 == buckets_.size() ? 0 : bucket + 1; }

  PageArray<Bucket> buckets_;
  size_t size_ = 0;
  uint64_t seed_ = 0;  // Secret, so that nobody can choose keys that collide.
};

// Compares eight tags at a time in a word, and gathers the results with one multiplication.
uint32_t HashedSources::Bucket::SlotsWith(uint8_t tag) const {
  constexpr uint64_t kEachByte = 0x0101010101010101;
  constexpr uint64_t kLowBits = 0x7F * kEachByte;
  constexpr uint64_t kGather = 0x0102040810204080;
  const auto matches_from = [&](size_t slot) {
    uint64_t word;
    std::memcpy(&word, tags + slot, sizeof(word));
    word ^= tag * kEachByte;
    const uint64_t is_zero = ~(((word & kLowBits) + kLowBits) | word | kLowBits) >> 7;
    return static_cast<uint32_t>(is_zero * kGather >> 56) << slot;
  };
  return matches_from(0) | matches_from(kSlots - sizeof(uint64_t));
}

template <typename HasCode>
void HashedSources::Find(KeyCode code, HasCode&& has_code) const {
  auto [at, tag] = PlaceOf(code);
  for (size_t left = buckets_.size(); left > 0; --left, at = After(at)) {
    const Bucket& bucket = buckets_[at];
    for (uint32_t slots = bucket.SlotsWith(tag); slots != 0; slots &= slots - 1) {
      if (has_code(bucket.sources[std::countr_zero(slots)])) return;
    }
    if (bucket.passed == 0) break;
  }
}

}  // namespace linkcast
