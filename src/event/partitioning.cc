#include "event/partitioning.h"

#include <fmt/core.h>

#include <charconv>

namespace linkcast {
namespace {

// MurmurHash2 with Kafka's seed.
uint32_t KafkaHash(std::string_view key) {
  constexpr uint32_t kMultiplier = 0x5bd1e995;
  const auto little_endian = [](std::string_view bytes) {
    uint32_t word = 0;
    for (size_t i = 0; i < bytes.size(); ++i) {
      word |= uint32_t{static_cast<uint8_t>(bytes[i])} << (8 * i);
    }
    return word;
  };
  uint32_t hash = 0x9747b28c ^ static_cast<uint32_t>(key.size());
  for (; key.size() >= 4; key.remove_prefix(4)) {
    const uint32_t word = little_endian(key.substr(0, 4)) * kMultiplier;
    hash = (hash * kMultiplier) ^ ((word ^ (word >> 24)) * kMultiplier);
  }
  if (!key.empty()) hash = (hash ^ little_endian(key)) * kMultiplier;
  hash = (hash ^ (hash >> 13)) * kMultiplier;
  return hash ^ (hash >> 15);
}

}  // namespace

std::string_view PartitionKey(const Event& event, EdgeMode mode, std::string& scratch) {
  if (!event.key.empty() && event.op != Op::kDismiss) return event.key;  // That has no record.
  if (!IsAboutPair(event.op)) return scratch.assign(event.source).append(1, '\t');
  const bool swap = mode == EdgeMode::kUndirected && event.target < event.source;
  scratch.assign(swap ? event.target : event.source);
  scratch += '\t';
  scratch += swap ? event.source : event.target;
  return scratch;
}

uint32_t PartitionOf(std::string_view key, uint32_t partition_count) {
  return (KafkaHash(key) & 0x7fffffff) % partition_count;
}

std::optional<PartitionScope> PartitionScope::Parse(std::string_view text) {
  PartitionScope scope;
  const char* const end = text.data() + text.size();
  const auto first = std::from_chars(text.data(), text.data() + text.size(), scope.partition);
  if (first.ec != std::errc() || first.ptr == end || *first.ptr != '/') return std::nullopt;
  const auto second = std::from_chars(first.ptr + 1, end, scope.count);
  if (second.ec != std::errc() || second.ptr != end || scope.partition >= scope.count) {
    return std::nullopt;
  }
  return scope;
}

std::string PartitionScope::ToString() const { return fmt::format("{}/{}", partition, count); }

}  // namespace linkcast
