// The memory behind lists. Single-threaded.
//
// Time is counted in epochs, one for each published version. A block remembers the epoch of its
// birth. Until that epoch is published no reader can see the block, so it may be edited or freed at
// will; afterwards it can only be retired, and is freed once no version from its life is held.
//
// Small blocks are cut from pages that hold one size each. A page that empties can take any size,
// so lists that all grow at the same pace do not leave a trail of sizes that nobody wants. The last
// few to outgrow a size would still hold a page each, so owners move those that IsStraggler()
// names.
#pragma once

#include <absl/container/flat_hash_set.h>

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "base/page_array.h"
#include "base/prefetch.h"

namespace linkcast {

class BlockPool {
 public:
  struct Retired {
    void* block;
    uint64_t birth : 56;
    uint64_t size_class : 8;
  };

  // What Allocate(bytes) really gives. With its header a block takes 2^n or 1.5 * 2^n bytes.
  static size_t UsableBytes(size_t bytes) { return ClassBytes(ClassOf(bytes)) - sizeof(Header); }

  // The room to ask for when a list of `size` items is full. Short lists double, since they leave
  // most of the holes in the pool. Others take the next class.
  static size_t RoomToGrow(size_t size, size_t item_bytes) {
    constexpr size_t kShortListBytes = 120;
    return size * item_bytes < kShortListBytes ? 2 * size + 2 : size + 1;
  }

  BlockPool() = default;
  BlockPool(const BlockPool&) = delete;
  BlockPool& operator=(const BlockPool&) = delete;
  ~BlockPool();

  void* Allocate(size_t bytes);
  // Frees an unpublished block and retires any other.
  void Release(void* block, size_t bytes);
  void Free(const Retired& retired);
  bool IsPublished(const void* block) const { return HeaderOf(block).birth < first_private_; }

  // Whether enough room lies unused in pages to be worth looking for stragglers.
  bool IsSparse() const;
  // Whether a new block in place of this one would help to empty a page.
  bool IsStraggler(const void* block) const;
  static void PrefetchHeader(const void* block) { Prefetch(static_cast<const Header*>(block) - 1); }

  // Ends the epoch and returns its number.
  uint64_t EndEpoch() {
    first_private_ = ++epoch_;
    return epoch_ - 1;
  }
  // For when no version is held: frees what is retired, and makes every block unpublished.
  void ForgetReaders();
  // The blocks retired since the caller last emptied this.
  std::vector<Retired>& retired() { return retired_; }

  // Of the blocks that are in use or retired. Free ones are used again before the pool grows.
  size_t MemoryBytes() const { return used_bytes_; }

 private:
  struct Header {
    uint64_t birth : 50;   // In a free block, the offset of the page's next free one, or 0.
    uint64_t offset : 14;  // From the start of its page. Large blocks have no page.
  };
  struct Page;

  static constexpr size_t kLargestSmallClass = 23;  // 3 KiB.

  static size_t ClassOf(size_t bytes) {
    const size_t last = (bytes + sizeof(Header) - 1) | 15;
    const size_t power = std::bit_width(last);
    return 2 * power - 1 + ((last >> (power - 2)) & 1);
  }
  static constexpr size_t ClassBytes(size_t size_class) {
    return (size_class % 2 == 0 ? size_t{4} : size_t{3}) << ((size_class + 1) / 2 - 2);
  }
  static Header& HeaderOf(const void* block) {
    return const_cast<Header*>(static_cast<const Header*>(block))[-1];
  }

  static Page& PageOf(Header& header);
  Header* AllocateSmall(size_t size_class);
  Page* TakeEmptyPage();

  uint64_t epoch_ = 0;
  uint64_t first_private_ = 0;  // Blocks born in this epoch or later have no reader.
  std::array<Page*, kLargestSmallClass + 1> pages_with_room_{};  // The head of a list, by class.
  std::vector<Page*> empty_pages_;
  std::vector<PageArray<char>> slabs_;
  size_t slab_used_ = 0;
  absl::flat_hash_set<Header*> large_blocks_;
  std::vector<Retired> retired_;
  size_t used_bytes_ = 0;
  size_t unused_page_bytes_ = 0;  // In the pages that are not empty.
};

}  // namespace linkcast
