#include "graph/block_pool.h"

#include <sanitizer/asan_interface.h>

#include <memory>
#include <new>

namespace linkcast {
namespace {

// A cache line for the Page, then 12 KiB, which every small class divides.
constexpr uint32_t kFirstBlock = 64;
constexpr uint32_t kPageRoom = 12 << 10;
constexpr uint32_t kPageBytes = kFirstBlock + kPageRoom;
// A small graph stays in small slabs, which take no huge page.
constexpr size_t kSmallSlab = size_t{5} * kPageBytes;
constexpr size_t kSmallSlabs = 8;
constexpr size_t kLargeSlab = size_t{8} << 20;
// A pool is sparse when its pages waste this much, and this share of what is in use. Without moves,
// lists that grow at one pace waste 30 to 40%.
constexpr size_t kSparseBytes = size_t{1} << 19;
constexpr size_t kSparseDivisor = 16;
// The blocks of a page that has less than this in use are stragglers.
constexpr uint32_t kSparsePageBytes = kPageRoom / 3 * 2;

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
  uint32_t used_bytes = 0;
  uint32_t size_class = 0;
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
  Page& page = PageOf(header);
  Page*& head = pages_with_room_[retired.size_class];
  if (page.is_full()) page.PushOn(head);
  header.birth = page.first_free;
  page.first_free = header.offset;
  page.used_bytes -= ClassBytes(retired.size_class);
  unused_page_bytes_ += ClassBytes(retired.size_class);
  if (page.used_bytes == 0) {
    unused_page_bytes_ -= kPageRoom;
    page.TakeOff(head);
    empty_pages_.push_back(&page);
  }
}

bool BlockPool::IsSparse() const {
  return unused_page_bytes_ > kSparseBytes + used_bytes_ / kSparseDivisor;
}

bool BlockPool::IsStraggler(const void* block) const {
  Header& header = HeaderOf(block);
  if (header.offset == 0) return false;
  const Page& page = PageOf(header);
  return page.used_bytes < kSparsePageBytes && &page != pages_with_room_[page.size_class];
}

void BlockPool::ForgetReaders() {
  for (const Retired& block : retired_) Free(block);
  retired_ = std::vector<Retired>();
  first_private_ = 0;
}

BlockPool::Page& BlockPool::PageOf(Header& header) {
  return *reinterpret_cast<Page*>(reinterpret_cast<char*>(&header) - header.offset);
}

BlockPool::Header* BlockPool::AllocateSmall(size_t size_class) {
  static_assert(ClassBytes(kLargestSmallClass) == 3072 && sizeof(Page) <= kFirstBlock);
  Page*& head = pages_with_room_[size_class];
  if (head == nullptr) {
    TakeEmptyPage()->PushOn(head);
    head->size_class = size_class;
    unused_page_bytes_ += kPageRoom;
  }
  Page& page = *head;
  const uint32_t offset = page.first_free != 0 ? page.first_free : page.uncut;
  Header* header = page.At(offset);
  ASAN_UNPOISON_MEMORY_REGION(header, ClassBytes(size_class));
  if (page.first_free != 0) {
    page.first_free = header->birth;
  } else {
    page.uncut += ClassBytes(size_class);
  }
  page.used_bytes += ClassBytes(size_class);
  unused_page_bytes_ -= ClassBytes(size_class);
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
