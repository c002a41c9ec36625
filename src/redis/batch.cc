#include "redis/batch.h"

#include <fmt/format.h>

#include <array>

namespace linkcast {
namespace {

// CRC-16/XMODEM, as the cluster specification prescribes.
constexpr std::array<uint16_t, 256> kCrcOfByte = [] {
  constexpr unsigned kPolynomial = 0x1021;
  std::array<uint16_t, 256> table{};
  for (unsigned byte = 0; byte < table.size(); ++byte) {
    unsigned crc = byte << 8;
    for (int bit = 0; bit < 8; ++bit) crc = (crc << 1) ^ ((crc & 0x8000) != 0 ? kPolynomial : 0);
    table[byte] = static_cast<uint16_t>(crc);
  }
  return table;
}();

void AppendLength(char kind, size_t length, std::string& wire) {
  const fmt::format_int digits(length);
  wire.append(1, kind).append(digits.data(), digits.size()).append("\r\n");
}

}  // namespace

uint16_t RedisSlotOf(std::string_view key) {
  if (const size_t open = key.find('{'); open != key.npos) {
    const size_t close = key.find('}', open);
    if (close != key.npos && close > open + 1) key = key.substr(open + 1, close - open - 1);
  }
  uint16_t crc = 0;
  for (const char byte : key) {
    crc = static_cast<uint16_t>(crc << 8) ^ kCrcOfByte[(crc >> 8) ^ static_cast<uint8_t>(byte)];
  }
  return crc % kRedisSlots;
}

void AppendRedisCommand(std::span<const std::string_view> words, std::string& wire) {
  AppendLength('*', words.size(), wire);
  for (const std::string_view word : words) {
    AppendLength('$', word.size(), wire);
    wire.append(word).append("\r\n");
  }
}

void RedisBatch::Add(std::string_view key, std::span<const std::string_view> words) {
  AppendRedisCommand(words, wire_);
  commands_.push_back({wire_.size(), RedisSlotOf(key)});
}

void RedisBatch::Clear() {
  wire_.clear();
  commands_.clear();
}

std::string_view RedisBatch::wire(size_t command) const {
  const size_t begin = command == 0 ? 0 : commands_[command - 1].end;
  return std::string_view(wire_).substr(begin, commands_[command].end - begin);
}

}  // namespace linkcast
