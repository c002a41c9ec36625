// An array with an entry for each node, which one thread edits while others read frozen copies.
// An entry that was never edited is zero, and a table that was never edited costs nothing.
//
// There is one flat copy for each frozen state that is held, and one for the writer. That costs a
// reader one load a node, where a copy-on-write tree costs two. After a freeze the writer takes
// over a copy that readers have let go, and brings it up to date from a ring of recent edits.
// Only Copy::readers is shared between threads.
//
// Entries may point to blocks of the table's pool, which last as long as a View can reach them.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "base/page_array.h"
#include "base/prefetch.h"
#include "graph/block_pool.h"
#include "graph/types.h"

namespace linkcast {

struct MemoryUse {
  size_t by_id = 0;  // Tables with an entry for each NodeId, whether or not a node has that id.
  size_t other = 0;

  size_t total() const { return by_id + other; }
  friend MemoryUse operator+(MemoryUse a, MemoryUse b) {
    return {a.by_id + b.by_id, a.other + b.other};
  }
};

// A frozen NodeTable. Any thread may read it, and it may outlive the table.
template <typename T>
struct NodeTableView {
  static constexpr T kZero{};

  const T& operator[](NodeId node) const { return node < size ? entries.get()[node] : kZero; }

  std::shared_ptr<const T> entries;
  NodeId size = 0;
};

template <typename T>
class NodeTable {
 public:
  using View = NodeTableView<T>;

  NodeTable() = default;
  NodeTable(const NodeTable&) = delete;
  NodeTable& operator=(const NodeTable&) = delete;

  BlockPool& pool() { return shared_->pool; }
  // Entries from here on are zero.
  NodeId size() const { return size_; }

  // References last until the next Edit(), Cover() or Reclaim().
  const T& operator[](NodeId node) const { return node < size_ ? entries_[node] : View::kZero; }
  T& Edit(NodeId node) {
    if (node >= editable_) [[unlikely]] {
      Open(node + 1);
    }
    ring_[edits_++ & (ring_.size() - 1)] = node;
    return entries_[node];
  }
  void PrefetchEntry(NodeId node) const { Prefetch(&(*this)[node]); }
  // Makes size() at least `size`.
  void Cover(NodeId size) {
    if (size > size_) Open(size);
  }

  // For lists. While the pool is sparse, goes on round the nodes, the further the more edits there
  // have been since the last call, and has move(T&) give each straggler a new block. Hubs stay.
  template <typename Move>
  void MoveStragglers(Move&& move);

  // Takes O(1). The first edit after it takes time in the number of recent edits.
  View Freeze();
  // Takes back the copies and blocks that readers have let go.
  void Reclaim();
  MemoryUse memory() const;

 private:
  // Replaying one edit takes as long as copying this many entries in a row.
  static constexpr uint64_t kEntriesPerEdit = 96 / sizeof(T);
  static constexpr size_t kLargestRing = size_t{1} << 17;
  static constexpr size_t kMaxSpares = 2;
  // Lists that grow at one pace need a few rounds in the time in which they all outgrow a size.
  static constexpr uint64_t kEditsPerVisit = 4;

  struct Copy {
    PageArray<T> entries;
    std::atomic<uint32_t> readers = 0;
    uint64_t edits = 0;  // How many of the table's edits it has.
    uint64_t epoch = 0;
    std::vector<BlockPool::Retired> retired;  // Blocks that no later copy sees.
  };
  // Views share this, so that they can outlive the table.
  struct Shared {
    BlockPool pool;
    std::vector<std::unique_ptr<Copy>> frozen;  // Oldest first.
  };

  [[gnu::noinline]] void Open(NodeId size);
  void TakeOverSpare();

  std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
  std::unique_ptr<Copy> open_;  // Null from a freeze until the next edit.
  std::vector<std::unique_ptr<Copy>> spare_;
  T* entries_ = nullptr;  // Of open_, or else of the newest frozen copy.
  NodeId size_ = 0;
  NodeId editable_ = 0;  // size_, or 0 without an open copy.

  std::vector<NodeId> ring_;  // The nodes of the latest edits. Its size is a power of two.
  uint64_t edits_ = 0;
  uint64_t ring_since_ = 0;  // Earlier edits were lost when the ring grew.

  // Where and when MoveStragglers() stopped.
  NodeId next_visit_ = 0;
  uint64_t visited_at_ = 0;
};

template <typename T>
template <typename Move>
void NodeTable<T>::MoveStragglers(Move&& move) {
  constexpr NodeId kAhead = 16;
  uint64_t visits = std::min<uint64_t>((edits_ - visited_at_) / kEditsPerVisit, size_);
  if (visits == 0) return;
  for (; visits > 0 && pool().IsSparse(); --visits) {
    const NodeId node = next_visit_;
    next_visit_ = node + 1 < size_ ? node + 1 : 0;
    if (const void* soon = (*this)[node + kAhead].data) BlockPool::PrefetchHeader(soon);
    const T& list = entries_[node];
    if (list.size > 0 && !list.is_hub() && pool().IsStraggler(list.data)) move(Edit(node));
  }
  visited_at_ = edits_;
}

template <typename T>
NodeTableView<T> NodeTable<T>::Freeze() {
  if (size_ == 0) return {};
  auto& frozen = shared_->frozen;
  if (open_ != nullptr) {
    if (!frozen.empty()) std::swap(frozen.back()->retired, pool().retired());
    open_->edits = edits_;
    open_->epoch = pool().EndEpoch();
    frozen.push_back(std::move(open_));
    editable_ = 0;
  }
  Copy* copy = frozen.back().get();
  copy->readers.fetch_add(1, std::memory_order_relaxed);
  auto let_go = [shared = shared_, copy](const T*) {
    copy->readers.fetch_sub(1, std::memory_order_release);
  };
  return {std::shared_ptr<const T>(entries_, std::move(let_go)), size_};
}

// A block outlives its copy only if the held copy before that one sees it too. So one slow reader
// keeps the blocks of its own version, and not all that were written after it.
template <typename T>
void NodeTable<T>::Reclaim() {
  auto& frozen = shared_->frozen;
  if (frozen.empty()) return;
  const auto is_held = [](const Copy& copy) {
    return copy.readers.load(std::memory_order_acquire) > 0;
  };
  Copy* older = nullptr;
  for (size_t i = 0; i + 1 < frozen.size(); ++i) {
    if (is_held(*frozen[i])) {
      older = frozen[i].get();
      continue;
    }
    for (const BlockPool::Retired& block : frozen[i]->retired) {
      if (older != nullptr && older->epoch >= block.birth) {
        older->retired.push_back(block);
      } else {
        pool().Free(block);
      }
    }
    frozen[i]->retired.clear();
    if (spare_.size() == kMaxSpares) spare_.erase(spare_.begin());
    spare_.push_back(std::move(frozen[i]));
  }
  std::erase(frozen, nullptr);

  if (older == nullptr && !is_held(*frozen.back())) {  // The writer is alone.
    if (open_ == nullptr) open_ = std::move(frozen.back());
    editable_ = size_;
    frozen.clear();
    spare_.clear();
    pool().ForgetReaders();
  }
}

template <typename T>
MemoryUse NodeTable<T>::memory() const {
  // A frozen table needs a second copy as soon as it is edited, so that one always counts.
  const size_t copies = shared_->frozen.size() + std::max<size_t>(spare_.size() + !!open_, 1);
  return {copies * size_ * sizeof(T) + ring_.size() * sizeof(NodeId), shared_->pool.MemoryBytes()};
}

template <typename T>
void NodeTable<T>::Open(NodeId size) {
  if (open_ == nullptr) Reclaim();
  if (open_ == nullptr) TakeOverSpare();
  editable_ = size_ = std::max(size_, size);
  open_->entries.Reserve(size_);
  entries_ = open_->entries.data();

  if (ring_.size() * kEntriesPerEdit < size_ && ring_.size() < kLargestRing) {
    ring_.resize(std::min<size_t>(std::bit_ceil(size_ / kEntriesPerEdit + 1), kLargestRing));
    ring_since_ = edits_;
  }
}

template <typename T>
void NodeTable<T>::TakeOverSpare() {
  const bool is_new = spare_.empty();
  if (is_new) {
    open_ = std::make_unique<Copy>();
  } else {
    const auto newest = std::ranges::max_element(spare_, {}, &Copy::edits);
    open_ = std::move(*newest);
    spare_.erase(newest);
    // One that is this far behind has not been needed for long.
    std::erase_if(spare_, [&](const auto& copy) { return edits_ - copy->edits > kLargestRing; });
  }
  if (size_ == 0) return;
  open_->entries.Reserve(size_);
  if (!is_new && open_->edits >= ring_since_ && edits_ - open_->edits <= ring_.size()) {
    for (uint64_t i = open_->edits; i < edits_; ++i) {
      const NodeId node = ring_[i & (ring_.size() - 1)];
      open_->entries[node] = entries_[node];
    }
  } else {
    std::memcpy(open_->entries.data(), entries_, size_ * sizeof(T));
  }
}

}  // namespace linkcast
