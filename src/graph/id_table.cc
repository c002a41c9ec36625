#include "graph/id_table.h"

#include <absl/hash/hash.h>

#include <array>
#include <atomic>
#include <bit>
#include <memory_resource>
#include <random>
#include <span>
#include <stdexcept>

namespace linkcast {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr size_t kMaxInline = 15;
constexpr size_t kFirstSlots = 64;
constexpr size_t kMaxSlots = size_t{1} << 31;

// Secret, so that nobody can choose names that collide.
const std::array<uint64_t, 2>& HashSeed() {
  static const std::array<uint64_t, 2> seed = [] {
    std::random_device device;
    const auto word = [&] { return uint64_t{device()} << 32 | device(); };
    return std::array{word(), word()};
  }();
  return seed;
}

uint64_t Fold(uint64_t a, uint64_t b) {
  const __uint128_t product = static_cast<__uint128_t>(a) * b;
  return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
}

template <typename Word>
uint64_t LoadWord(const void* bytes) {
  Word word;
  std::memcpy(&word, bytes, sizeof(word));
  return word;
}

// Readers probe the slots while the writer fills empty ones, each after writing its record.
uint64_t LoadSlot(const uint64_t& slot) { return __atomic_load_n(&slot, __ATOMIC_ACQUIRE); }

size_t CapacityOf(size_t slots) { return slots / 4 * 3; }

}  // namespace

// Growing and releasing make a new Storage, and Views keep the old one. Only a release moves the
// long names.
struct IdTable::Storage {
  PageArray<Record> records;
  PageArray<uint64_t> slots;
  std::shared_ptr<std::pmr::monotonic_buffer_resource> long_names;
  size_t long_name_bytes = 0;
};

IdTable::Key::Key(std::string_view text) : name(text) {
  const size_t size = text.size();
  const char* bytes = text.data();
  if (size > kMaxInline) {
    words[0] = Record::kLong | uint64_t{size} << 32;
    words[1] = 0;
    hash = absl::Hash<std::string_view>()(text);
    return;
  }
  // Overlapping loads: a memcpy of variable length costs more than the rest of the look-up.
  uint64_t low = 0;
  uint64_t high = 0;
  if (size > 8) {
    low = LoadWord<uint64_t>(bytes);
    high = LoadWord<uint64_t>(bytes + size - 8) >> (8 * (16 - size));
  } else if (size >= 4) {
    low = LoadWord<uint32_t>(bytes) | LoadWord<uint32_t>(bytes + size - 4) << (8 * (size - 4));
  } else {
    for (size_t i = 0; i < size; ++i) low |= LoadWord<uint8_t>(bytes + i) << (8 * i);
  }
  words[0] = size | low << 8;
  words[1] = low >> 56 | high << 8;
  const auto& seed = HashSeed();
  hash = Fold(Fold(words[0] ^ seed[0], words[1] ^ seed[1]), 0x9e3779b97f4a7c15);
}

std::optional<NodeId> IdTable::View::Find(const Key& key) const {
  for (size_t i = key.hash & mask_;; i = (i + 1) & mask_) {
    const uint64_t slot = LoadSlot(slots_[i]);
    if (slot == 0) return std::nullopt;
    const NodeId id = static_cast<NodeId>(slot) - 1;
    if (slot >> 32 != key.hash || id >= size_) continue;
    const Record& record = records_[id];
    if (LoadWord<uint64_t>(record.bytes) != key.words[0]) continue;
    if (key.name.size() <= kMaxInline ? LoadWord<uint64_t>(record.bytes + 8) == key.words[1]
                                      : record.name() == key.name) {
      return id;
    }
  }
}

IdTable::IdTable() { Rebuild(kFirstSlots, {}); }

NodeId IdTable::Intern(const Key& key) {
  if (const std::optional<NodeId> id = view_.Find(key)) return *id;
  if (name_count() == storage_->records.size()) Rebuild(2 * storage_->slots.size(), {});

  const NodeId id = free_.empty() ? view_.size_++ : free_.back();
  if (!free_.empty()) free_.pop_back();
  if (key.name.size() > kMaxInline) {
    storage_->records[id] = MakeLongRecord(key.name);
  } else {
    std::memcpy(storage_->records[id].bytes, key.words, sizeof(Record));
  }
  size_t i = key.hash & view_.mask_;
  while (storage_->slots[i] != 0) i = (i + 1) & view_.mask_;
  std::atomic_ref(storage_->slots[i])
      .store(uint64_t{key.hash} << 32 | (id + 1), std::memory_order_release);
  return id;
}

std::vector<NodeId> IdTable::ReleaseIf(const std::function<bool(NodeId)>& is_unused) {
  std::vector<bool> is_free(view_.size_);
  for (const NodeId id : free_) is_free[id] = true;
  std::vector<NodeId> released;
  for (NodeId id = 0; id < view_.size_; ++id) {
    if (is_free[id] || !is_unused(id)) continue;
    is_free[id] = true;
    released.push_back(id);
  }
  if (released.empty()) return released;

  const std::shared_ptr<const Storage> old = storage_;  // Keeps the long names for now.
  Rebuild(storage_->slots.size(), is_free);
  storage_->long_names = std::make_shared<std::pmr::monotonic_buffer_resource>();
  storage_->long_name_bytes = 0;
  free_.clear();
  for (NodeId id = view_.size_; id-- > 0;) {
    Record& record = storage_->records[id];
    if (is_free[id]) {
      record = {};
      free_.push_back(id);
    } else if (record.bytes[0] == Record::kLong) {
      record = MakeLongRecord(record.name());
    }
  }
  return released;
}

size_t IdTable::MemoryBytes() const {
  return view_.size_ * sizeof(Record) + storage_->slots.bytes() + storage_->long_name_bytes;
}

void IdTable::Rebuild(size_t slot_count, const std::vector<bool>& released) {
  if (slot_count > kMaxSlots) throw std::length_error("more than 1.6 billion node ids");
  auto rebuilt = std::make_shared<Storage>();
  rebuilt->records = PageArray<Record>(CapacityOf(slot_count));
  rebuilt->slots = PageArray<uint64_t>(slot_count);
  const size_t mask = slot_count - 1;
  if (storage_) {
    rebuilt->long_names = storage_->long_names;
    rebuilt->long_name_bytes = storage_->long_name_bytes;
    std::memcpy(rebuilt->records.data(), storage_->records.data(), view_.size_ * sizeof(Record));
    for (const uint64_t slot : std::span(storage_->slots.data(), storage_->slots.size())) {
      if (slot == 0 || (!released.empty() && released[static_cast<NodeId>(slot) - 1])) continue;
      size_t i = (slot >> 32) & mask;
      while (rebuilt->slots[i] != 0) i = (i + 1) & mask;
      rebuilt->slots[i] = slot;
    }
  } else {
    rebuilt->long_names = std::make_shared<std::pmr::monotonic_buffer_resource>();
  }
  view_.records_ = rebuilt->records.data();
  view_.slots_ = rebuilt->slots.data();
  view_.mask_ = mask;
  view_.storage_ = storage_ = std::move(rebuilt);
}

IdTable::Record IdTable::MakeLongRecord(std::string_view name) {
  void* text = storage_->long_names->allocate(name.size(), 1);
  std::memcpy(text, name.data(), name.size());
  storage_->long_name_bytes += name.size();

  Record record{{Record::kLong}};
  const auto length = static_cast<uint32_t>(name.size());
  std::memcpy(record.bytes + 4, &length, sizeof(length));
  std::memcpy(record.bytes + 8, static_cast<const void*>(&text), sizeof(text));
  return record;
}

}  // namespace linkcast
