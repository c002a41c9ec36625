#include "graph/block_pool.h"

#include <sanitizer/asan_interface.h>

#include <memory>
#include <new>

#include "base/prefetch.h"

namespace linkcast {
namespace {

// A cache line for the Page, then 12 KiB, which every small class divides.
constexpr uint32_t kFirstBlock = 64;
constexpr uint32_t kPageBytes = kFirstBlock + (12 << 10);
// A small graph stays in small slabs, which take no huge page.
constexpr size_t kSmallSlab = size_t{5} * kPageBytes;
constexpr size_t kSmallSlabs = 8;
constexpr size_t kLargeSlab = size_t{8} << 20;

}  // namespace

struct BlockPool::Page {
  Header* At(uint32_t offset) {
    return reinterpret_cast<Header*>(reinterpret_cast<char*>(this) + offset);
  }
  bool is_full() const { return first_free == 0 && uncut == kPageBytes; }

  void PushOn(Page*& head) {
    previous = nullptr;
    next = head;
    if (head != nullptr) head->previous = this;
    head = this;
  }
  void TakeOff(Page*& head) const {
    (previous == nullptr ? head : previous->next) = next;
    if (next != nullptr) next->previous = previous;
  }

  Page* previous = nullptr;
  Page* next = nullptr;
  uint32_t first_free = 0;       // The offset of a freed block, or 0.
  uint32_t uncut = kFirstBlock;  // No block from this offset on has been handed out.
  uint32_t in_use = 0;
};

BlockPool::~BlockPool() {
  for (PageArray<char>& slab : slabs_) ASAN_UNPOISON_MEMORY_REGION(slab.data(), slab.bytes());
  for (Header* header : large_blocks_) ::operator delete(header);
}

void* BlockPool::Allocate(size_t bytes) {
  const size_t size_class = ClassOf(bytes);
  Header* header = nullptr;
  if (size_class <= kLargestSmallClass) [[likely]] {
    header = AllocateSmall(size_class);
  } else {
    header = new (::operator new(ClassBytes(size_class))) Header{epoch_, 0};
    large_blocks_.insert(header);
  }
  used_bytes_ += ClassBytes(size_class);
  return header + 1;
}

void BlockPool::Release(void* block, size_t bytes) {
  const Retired retired{block, HeaderOf(block).birth, ClassOf(bytes)};
  if (IsPublished(block)) {
    retired_.push_back(retired);
  } else {
    Free(retired);
  }
}

void BlockPool::Free(const Retired& retired) {
  Header& header = HeaderOf(retired.block);
  used_bytes_ -= ClassBytes(retired.size_class);
  if (retired.size_class > kLargestSmallClass) {
    large_blocks_.erase(&header);
    ::operator delete(&header);
    return;
  }
  ASAN_POISON_MEMORY_REGION(retired.block, ClassBytes(retired.size_class) - sizeof(Header));
  Page& page = *reinterpret_cast<Page*>(reinterpret_cast<char*>(&header) - header.offset);
  Page*& head = pages_with_room_[retired.size_class];
  if (page.is_full()) page.PushOn(head);
  header.birth = page.first_free;
  page.first_free = header.offset;
  if (--page.in_use == 0) {
    page.TakeOff(head);
    empty_pages_.push_back(&page);
  }
}

void BlockPool::ForgetReaders() {
  for (const Retired& block : retired_) Free(block);
  retired_ = std::vector<Retired>();
  first_private_ = 0;
}

BlockPool::Header* BlockPool::AllocateSmall(size_t size_class) {
  static_assert(ClassBytes(kLargestSmallClass) == 3072 && sizeof(Page) <= kFirstBlock);
  Page*& head = pages_with_room_[size_class];
  if (head == nullptr) TakeEmptyPage()->PushOn(head);
  Page& page = *head;
  const uint32_t offset = page.first_free != 0 ? page.first_free : page.uncut;
  Header* header = page.At(offset);
  ASAN_UNPOISON_MEMORY_REGION(header, ClassBytes(size_class));
  if (page.first_free != 0) {
    page.first_free = header->birth;
  } else {
    page.uncut += ClassBytes(size_class);
  }
  ++page.in_use;
  if (page.is_full()) page.TakeOff(head);
  if (head != nullptr) Prefetch(head->At(head->first_free != 0 ? head->first_free : head->uncut));
  *header = {epoch_, offset};
  return header;
}

BlockPool::Page* BlockPool::TakeEmptyPage() {
  if (!empty_pages_.empty()) {
    Page* page = empty_pages_.back();
    empty_pages_.pop_back();
    return std::construct_at(page);
  }
  if (slabs_.empty() || slab_used_ + kPageBytes > slabs_.back().size()) {
    slabs_.emplace_back(slabs_.size() < kSmallSlabs ? kSmallSlab : kLargeSlab);
    slab_used_ = 0;
  }
  slab_used_ += kPageBytes;
  return new (slabs_.back().data() + slab_used_ - kPageBytes) Page;
}

}  // namespace linkcast
