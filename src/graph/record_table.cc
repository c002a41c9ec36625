#include "graph/record_table.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <limits>
#include <utility>

namespace linkcast {
namespace {

// Fewer texts than this are not worth a release.
constexpr size_t kFewTexts = 1024;
// A new index has room for this share more keys. With more, hashed keys take over 8.5 bytes each;
// with less, rebuilding shows in the rate of ingest.
constexpr size_t kSpareDivisor = 3;

}  // namespace

std::optional<Record> RecordTable::Find(const RecordKey& key) const {
  std::optional<Record> found;
  const auto look_in = [&](NodeId source, KeyCode code) {
    if (const std::optional<NodeId> target = lists_.TargetOf(source, code)) {
      found = {{source, *target}, code};
    }
    return found.has_value();
  };
  if (key.shape() == KeyShape::kInteger) {
    integers_.Find(key.code, [&](NodeId source) { return look_in(source, key.code); });
    return found;
  }
  // A TID under another name than its source's is kept as text.
  if ((key.shape() == KeyShape::kTid && look_in(key.owner, key.code)) || text_count_ == 0) {
    return found;
  }
  if (const std::optional<NodeId> number = texts_.view().Find(IdTable::Key(key.text))) {
    look_in(source_of_text_[*number], *number);
  }
  return found;
}

std::vector<Record> RecordTable::OfPair(Edge pair) {
  std::vector<Record> records;
  for (auto code = lists_.CodeOf(pair); code; code = lists_.CodeOf(pair, *code + 1)) {
    records.push_back({pair, *code});
    if (*code == std::numeric_limits<KeyCode>::max()) break;
  }
  return records;
}

std::vector<Record> RecordTable::OfSource(NodeId source) const {
  std::vector<Record> records;
  for (const RecordRun& run : lists_.Runs(source)) {
    for (const RecordEntry entry : run.entries()) {
      records.push_back({{source, entry.target}, entry.code});
    }
  }
  return records;
}

std::string RecordTable::KeyOf(const Record& record, std::string_view source_name) const {
  if (ShapeOf(record.code) == KeyShape::kText) return std::string(texts_.view().Name(record.code));
  return KeyText(record.code, source_name);
}

void RecordTable::PrefetchEntries(const RecordKey& key, NodeId source) const {
  lists_.PrefetchEntry(source);
  if (key.shape() == KeyShape::kInteger) integers_.PrefetchKey(key.code);
  if (key.shape() == KeyShape::kText) texts_.PrefetchSlot(IdTable::Key(key.text));
}

void RecordTable::Insert(Edge pair, const RecordKey& key) {
  assert(!Find(key));
  KeyCode code = key.code;
  if (key.shape() == KeyShape::kInteger) {
    if (!integers_.HasRoomFor(code)) RebuildIndex(code);
    integers_.Insert(code, pair.u);
    ++integer_count_;
  } else if (key.shape() == KeyShape::kText || key.owner != pair.u) {
    code = AddText(key.text, pair.u);
  }
  lists_.Insert(pair.u, {code, pair.v});
  ++size_;
}

void RecordTable::Erase(const Record& record) {
  lists_.Erase(record.pair.u, {record.code, record.pair.v});
  Forget(record.code, record.pair.u);
}

void RecordTable::ErasePair(Edge pair) {
  while (const std::optional<KeyCode> code = lists_.CodeOf(pair)) Erase({pair, *code});
}

void RecordTable::EraseSource(NodeId source) {
  for (const RecordRun& run : lists_.Runs(source)) {
    for (const RecordEntry entry : run.entries()) Forget(entry.code, source);
  }
  lists_.Clear(source);
}

bool RecordTable::Restore(NodeId source, std::span<RecordEntry> entries,
                          std::span<const std::string> texts) {
  assert(texts.size() <= entries.size());
  for (size_t i = 0; i < texts.size(); ++i) {
    if (RecordKey::Parse(texts[i]).shape() == KeyShape::kInteger) return false;
    entries[i].code = AddText(texts[i], source);
    if (entries[i].code + 1 != text_count_) return false;
  }
  KeyCode last = kFirstTidCode - 1;
  for (const RecordEntry entry : entries.subspan(texts.size())) {
    if (entry.code <= last) return false;
    last = entry.code;
    integer_count_ += entry.code >= kFirstIntegerCode;
  }
  lists_.Assign(source, entries);
  size_ += entries.size();
  return true;
}

void RecordTable::FinishRestore() {
  if (integer_count_ > 0) RebuildIndex();
}

void RecordTable::Reclaim() {
  lists_.Reclaim();
  if (integers_.capacity() > 4 * (integer_count_ + LeastSpare())) RebuildIndex();
  const size_t unused = texts_.name_count() - text_count_;
  if (unused >= std::max(kFewTexts, source_of_text_.size() / 4)) {
    texts_.ReleaseIf([&](NodeId number) { return source_of_text_[number] == kNoNode; });
  }
}

MemoryUse RecordTable::memory() const {
  MemoryUse memory = lists_.memory() + MemoryUse{.other = integers_.MemoryBytes()};
  if (text_count_ > 0) {
    // The room of erased texts is used again, like that of freed blocks.
    const size_t bytes = texts_.MemoryBytes() + source_of_text_.size() * sizeof(NodeId);
    memory.other += bytes / source_of_text_.size() * text_count_;
  }
  return memory;
}

KeyCode RecordTable::AddText(std::string_view text, NodeId source) {
  const NodeId number = texts_.Intern(IdTable::Key(text));
  source_of_text_.resize(texts_.view().size());
  source_of_text_[number] = source;
  ++text_count_;
  return number;
}

void RecordTable::Forget(KeyCode code, NodeId source) {
  --size_;
  if (ShapeOf(code) == KeyShape::kInteger) {
    integers_.Erase(code, source);
    --integer_count_;
  } else if (ShapeOf(code) == KeyShape::kText) {
    source_of_text_[code] = kNoNode;
    --text_count_;
  }
}

template <typename Visit>
void RecordTable::ForEachInteger(Visit&& visit) const {
  constexpr NodeId kAhead = 4;
  for (NodeId source = 0; source < source_limit(); ++source) {
    lists_.PrefetchAll(source + kAhead);
    for (const RecordRun& run : lists_.Runs(source)) {
      for (const RecordEntry entry : run.entries()) {
        if (entry.code >= kFirstIntegerCode) visit(KeyCode{entry.code}, source);
      }
    }
  }
}

void RecordTable::RebuildIndex(std::optional<KeyCode> coming) {
  CodeRange codes;
  if (coming) codes.Add(*coming);
  ForEachInteger([&](KeyCode code, NodeId /*source*/) { codes.Add(code); });
  integers_ = {};  // First, so that the two never take memory at once.
  integers_ = SourceIndex(codes, std::max(codes.count / kSpareDivisor, LeastSpare()));

  // Each key waits in a ring while its place in the index is fetched.
  std::array<std::pair<KeyCode, NodeId>, 32> ring;
  size_t seen = 0;
  ForEachInteger([&](KeyCode code, NodeId source) {
    integers_.PrefetchKey(code);
    auto& waiting = ring[seen % ring.size()];
    if (seen++ >= ring.size()) integers_.Insert(waiting.first, waiting.second);
    waiting = {code, source};
  });
  for (const auto& [code, source] : std::span(ring).first(std::min(seen, ring.size()))) {
    integers_.Insert(code, source);
  }
}

// A rebuild visits every list, so enough changes must lie between two of them to pay for that.
size_t RecordTable::LeastSpare() const {
  return 64 + (source_limit() + size_ - integer_count_) / 16;
}

}  // namespace linkcast
