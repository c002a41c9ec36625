#include "shard/layout.h"

#include <optional>

#include "base/bytes.h"
#include "event/partitioning.h"

namespace linkcast::layout {
namespace {

constexpr char kEntryStart = '\xFF';
constexpr uint8_t kDirectionBase = 0xF8;
constexpr int kBitsPerPackedByte = 7;

// A family of ids that differ only in digits.
struct IdShape {
  char tag;                  // Starts the packed form. It is in no UTF-8 text.
  std::string_view pattern;  // A '#' for each digit.
  std::string_view digits;
  int bits_per_digit;
};

constexpr IdShape kIdShapes[] = {
    {'\xC0', "did:plc:########################", "234567abcdefghijklmnopqrstuvwxyz", 5},
    {'\xC1', "########-####-####-####-############", "0123456789abcdef", 4},
};

std::optional<std::string> Pack(std::string_view id, const IdShape& shape) {
  if (id.size() != shape.pattern.size()) return std::nullopt;
  std::string packed(1, shape.tag);
  uint32_t pending = 0;
  int pending_bits = 0;
  for (size_t i = 0; i < id.size(); ++i) {
    if (shape.pattern[i] != '#') {
      if (id[i] != shape.pattern[i]) return std::nullopt;
      continue;
    }
    const size_t digit = shape.digits.find(id[i]);
    if (digit == std::string_view::npos) return std::nullopt;
    pending |= static_cast<uint32_t>(digit) << pending_bits;
    pending_bits += shape.bits_per_digit;
    if (pending_bits >= kBitsPerPackedByte) {
      packed.push_back(static_cast<char>(pending & 0x7F));
      pending >>= kBitsPerPackedByte;
      pending_bits -= kBitsPerPackedByte;
    }
  }
  if (pending_bits > 0) packed.push_back(static_cast<char>(pending));
  return packed;
}

void Unpack(std::string_view bytes, const IdShape& shape, std::string& id) {
  id = shape.pattern;
  uint32_t pending = 0;
  int pending_bits = 0;
  for (char& place : id) {
    if (place != '#') continue;
    if (pending_bits < shape.bits_per_digit && !bytes.empty()) {
      pending |= uint32_t{static_cast<uint8_t>(bytes.front())} << pending_bits;
      pending_bits += kBitsPerPackedByte;
      bytes.remove_prefix(1);
    }
    place = shape.digits[pending % shape.digits.size()];
    pending >>= shape.bits_per_digit;
    pending_bits -= shape.bits_per_digit;
  }
}

// Lua works this out in doubles, so no product may reach 2^53.
uint32_t ChunkHash(std::string_view stored_id) {
  constexpr uint64_t kMultiplier = 1'000'003;
  constexpr uint64_t kPrime = 2'147'483'647;
  uint64_t hash = 0;
  for (const char byte : stored_id) {
    hash = (hash + static_cast<uint8_t>(byte)) * kMultiplier % kPrime;
  }
  return static_cast<uint32_t>(hash);
}

absl::Status DamagedList() {
  return absl::DataLossError(
      "the store has a list that linkcast did not write; empty the store and load the graph again");
}

}  // namespace

std::string StoredId(std::string_view id) {
  for (const IdShape& shape : kIdShapes) {
    if (std::optional<std::string> packed = Pack(id, shape)) return *std::move(packed);
  }
  return std::string(id);
}

std::string_view PlainId(std::string_view stored, std::string& scratch) {
  for (const IdShape& shape : kIdShapes) {
    if (!stored.starts_with(shape.tag)) continue;
    Unpack(stored.substr(1), shape, scratch);
    return scratch;
  }
  return stored;
}

uint32_t BucketOf(std::string_view stored_id) { return PartitionOf(stored_id, kBucketCount); }

std::string BucketKey(uint32_t bucket) { return fmt::format("linkcast:graph:{{{}}}", bucket); }

std::string FieldName(Field field, std::string_view stored_id) {
  return std::string(1, static_cast<char>(field)).append(stored_id);
}

std::string ChunkName(Field field, std::string_view stored_id, uint32_t chunk) {
  return std::to_string(chunk) + FieldName(field, stored_id);
}

// Linear hashing: a new chunk takes its entries from just one other.
uint32_t ChunkOf(std::string_view stored_id, uint32_t chunks) {
  const uint32_t span = std::bit_ceil(chunks);
  const uint32_t chunk = ChunkHash(stored_id) % span;
  return chunk < chunks ? chunk : chunk - span / 2;
}

absl::StatusOr<ListHeader> ParseHeader(std::string_view head) {
  if (head.empty()) return ListHeader();
  if (head.size() < sizeof(ListHeader)) return DamagedList();
  const auto header = Load<ListHeader>(&head.front());
  const bool fits = header.out <= header.size && header.in <= header.size &&
                    header.chunks <= header.size && uint64_t{header.out} + header.in >= header.size;
  if (!fits) return DamagedList();
  return header;
}

absl::StatusOr<ListHeader> ParseHead(std::string_view head, std::vector<Entry>& entries) {
  ASSIGN_OR_RETURN(const ListHeader header, ParseHeader(head));
  if (!head.empty()) RETURN_IF_ERROR(ParseChunk(head.substr(sizeof(ListHeader)), entries));
  return header;
}

absl::Status ParseChunk(std::string_view chunk, std::vector<Entry>& entries) {
  while (!chunk.empty()) {
    const std::string_view entry = chunk.substr(0, chunk.find(kEntryStart, 1));
    const int direction = static_cast<uint8_t>(entry.back()) - kDirectionBase;
    if (entry.size() < 3 || entry.front() != kEntryStart || direction < 1 || direction > 3) {
      return DamagedList();
    }
    entries.push_back({entry.substr(1, entry.size() - 2), static_cast<Direction>(direction)});
    chunk.remove_prefix(entry.size());
  }
  return absl::OkStatus();
}

}  // namespace linkcast::layout
