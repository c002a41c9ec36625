#include "graph/record_key.h"

#include <array>
#include <cassert>
#include <optional>

namespace linkcast {
namespace {

constexpr std::string_view kTidDigits = "234567abcdefghijklmnopqrstuvwxyz";
constexpr size_t kTidLength = 13;
constexpr int kBitsPerTidDigit = 5;
constexpr uint8_t kNotATidDigit = 0x80;
// A first digit below this leaves the two top bits free. That holds until the year 2112.
constexpr uint8_t kFirstTidDigitLimit = 4;
constexpr size_t kMaxIntegerDigits = 19;  // No more than these can overflow 64 bits.

constexpr std::array<uint8_t, 256> kTidDigitValues = [] {
  std::array<uint8_t, 256> values;
  values.fill(kNotATidDigit);
  for (size_t i = 0; i < kTidDigits.size(); ++i) values[kTidDigits[i]] = i;
  return values;
}();

// Only the one way in which KeyText() writes the integer counts: "007" is another key than "7".
std::optional<KeyCode> IntegerCode(std::string_view text) {
  if (text.empty() || text.size() > kMaxIntegerDigits || (text[0] == '0' && text.size() > 1)) {
    return std::nullopt;
  }
  uint64_t value = 0;
  for (const char digit : text) {
    if (digit < '0' || digit > '9') return std::nullopt;
    value = value * 10 + (digit - '0');
  }
  if (value >= kFirstIntegerCode) return std::nullopt;
  return kFirstIntegerCode | value;
}

std::optional<KeyCode> TidCode(std::string_view text) {
  if (text.size() < kTidLength + 2 || text[text.size() - kTidLength - 1] != '/')
    return std::nullopt;
  const std::string_view tid = text.substr(text.size() - kTidLength);
  const auto value_of = [](char digit) { return kTidDigitValues[static_cast<uint8_t>(digit)]; };
  uint64_t value = 0;
  uint8_t seen = 0;
  for (const char digit : tid) {
    seen |= value_of(digit);
    value = value << kBitsPerTidDigit | value_of(digit);
  }
  if ((seen & kNotATidDigit) != 0 || value_of(tid[0]) >= kFirstTidDigitLimit) return std::nullopt;
  return kFirstTidCode | value;
}

}  // namespace

RecordKey RecordKey::Parse(std::string_view text) {
  const std::optional<KeyCode> integer = IntegerCode(text);
  return {.text = text, .code = integer ? *integer : TidCode(text).value_or(0)};
}

std::string_view RecordKey::owner_name() const {
  assert(shape() == KeyShape::kTid);
  return text.substr(0, text.size() - kTidLength - 1);
}

std::string KeyText(KeyCode code, std::string_view source_name) {
  assert(ShapeOf(code) != KeyShape::kText);
  if (ShapeOf(code) == KeyShape::kInteger) return std::to_string(code - kFirstIntegerCode);
  std::string text = std::string(source_name) + '/';
  for (size_t digit = kTidLength; digit-- > 0;) {
    text += kTidDigits[((code - kFirstTidCode) >> (kBitsPerTidDigit * digit)) % kTidDigits.size()];
  }
  return text;
}

}  // namespace linkcast
