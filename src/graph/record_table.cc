#include "graph/record_table.h"

#include <algorithm>

namespace linkcast {
namespace {

// What a std::string of this text takes from the heap.
size_t HeapBytes(std::string_view text) { return text.size() < 16 ? 0 : text.size() + 16; }

}  // namespace

RecordTable::Slot RecordTable::FindKey(std::string_view key) const {
  const auto found = by_key_.find(key);
  return found == by_key_.end() ? kNone : *found;
}

RecordTable::Slot RecordTable::FindPair(Edge pair) const {
  const auto found = first_of_pair_.find({pair.u, pair.v});
  return found == first_of_pair_.end() ? kNone : found->second;
}

std::vector<RecordTable::Slot> RecordTable::OfNode(NodeId node) const {
  std::vector<Slot> slots;
  if (node >= heads_.size()) return slots;
  for (const Side side : {kOut, kIn}) {
    for (Slot slot = heads_[node][side]; slot != kNone; slot = links_[slot][side].next) {
      slots.push_back(slot);
    }
  }
  return slots;
}

void RecordTable::Insert(Edge pair, std::string_view key) {
  const Slot slot = Allocate();
  Write(slot, pair, key);
  const size_t nodes = size_t{std::max(pair.u, pair.v)} + 1;
  if (heads_.size() < nodes) heads_.resize(nodes, {kNone, kNone});
  const auto [first, is_first] = first_of_pair_.try_emplace({pair.u, pair.v}, slot);
  LinkAfter(is_first ? kNone : first->second, slot, pair.u, kOut);
  LinkAfter(kNone, slot, pair.v, kIn);
  if (!key.empty()) by_key_.insert(slot);
}

void RecordTable::Erase(Slot slot) {
  const Edge pair = Pair(slot);
  if (const auto first = first_of_pair_.find({pair.u, pair.v}); first->second == slot) {
    const Slot next = links_[slot][kOut].next;
    if (next != kNone && Pair(next) == pair) {
      first->second = next;
    } else {
      first_of_pair_.erase(first);
    }
  }
  Unlink(slot, pair.u, kOut);
  Unlink(slot, pair.v, kIn);
  if (!Key(slot).empty()) by_key_.erase(slot);
  Write(slot, {}, {});
  free_.push_back(slot);
}

std::vector<std::shared_ptr<const RecordPage>> RecordTable::Freeze() {
  frozen_.assign(pages_.size(), true);
  return {pages_.begin(), pages_.end()};
}

size_t RecordTable::MemoryBytes() const {
  return pages_.size() * sizeof(RecordPage) + key_bytes_ + free_.capacity() * sizeof(Slot) +
         links_.capacity() * sizeof(links_[0]) + heads_.capacity() * sizeof(heads_[0]) +
         first_of_pair_.capacity() * (sizeof(Edge) + sizeof(Slot) + 1) +
         by_key_.capacity() * (sizeof(Slot) + 1);
}

RecordTable::Slot RecordTable::Allocate() {
  if (!free_.empty()) {
    const Slot slot = free_.back();
    free_.pop_back();
    return slot;
  }
  if (links_.size() % RecordPage::kSize == 0) {
    pages_.push_back(std::make_shared<RecordPage>());
    frozen_.push_back(false);
  }
  links_.emplace_back();
  return links_.size() - 1;
}

void RecordTable::Write(Slot slot, Edge pair, std::string_view key) {
  const size_t number = slot / RecordPage::kSize;
  const size_t i = slot % RecordPage::kSize;
  if (frozen_[number]) {
    pages_[number] = std::make_shared<RecordPage>(*pages_[number]);
    frozen_[number] = false;
  }
  RecordPage& page = *pages_[number];
  page.pairs[i] = pair;
  if (page.keys.empty()) {
    if (key.empty()) return;
    page.keys.resize(RecordPage::kSize);
    key_bytes_ += RecordPage::kSize * sizeof(std::string);
  }
  key_bytes_ = key_bytes_ + HeapBytes(key) - HeapBytes(page.keys[i]);
  std::string(key).swap(page.keys[i]);  // Assignment would keep the old key's memory.
}

void RecordTable::LinkAfter(Slot previous, Slot slot, NodeId node, Side side) {
  Slot& incoming = previous == kNone ? heads_[node][side] : links_[previous][side].next;
  links_[slot][side] = {previous, incoming};
  if (incoming != kNone) links_[incoming][side].previous = slot;
  incoming = slot;
}

void RecordTable::Unlink(Slot slot, NodeId node, Side side) {
  const auto [previous, next] = links_[slot][side];
  (previous == kNone ? heads_[node][side] : links_[previous][side].next) = next;
  if (next != kNone) links_[next][side].previous = previous;
}

}  // namespace linkcast
