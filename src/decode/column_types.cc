#include "decode/column_types.h"

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstdint>

#include "decode/times.h"

namespace linkcast {
namespace {

constexpr size_t kMaxDecimalBytes = 16;
constexpr size_t kMaxDecimalBase64 = 24;
constexpr int kMaxDecimalDigits = 38;

const RecordNode& SchemaOfField(const RecordNode& schema, std::string_view name) {
  const RecordNode* found = &kMissingNode;
  schema["fields"].ForEach([&](const RecordNode& field) {
    if (field["field"].text == name) found = &field;
  });
  return *found;
}

// The number is `base64` times ten to the power of minus `scale_text`.
std::optional<std::string> DecimalDigits(std::string_view base64, std::string_view scale_text) {
  const std::optional<double> scale = ParseNumber(scale_text);
  std::string bytes;
  if (!scale || std::abs(*scale) > kMaxDecimalDigits ||
      !absl::Base64Unescape({base64.data(), base64.size()}, &bytes) || bytes.empty() ||
      bytes.size() > kMaxDecimalBytes) {
    return std::nullopt;
  }
  __uint128_t bits = static_cast<int8_t>(bytes[0]) < 0 ? ~__uint128_t{0} : 0;
  for (const char byte : bytes) bits = bits << 8 | static_cast<uint8_t>(byte);
  auto number = static_cast<__int128_t>(bits);
  auto places = static_cast<int>(*scale);
  for (; places > 0; --places, number /= 10) {
    if (number % 10 != 0) return std::nullopt;
  }
  return fmt::format("{}{}", number, std::string(number == 0 ? 0 : -places, '0'));
}

}  // namespace

const RecordNode& WithoutTypeTag(const RecordNode& value) {
  const RecordNode* inner = &value;
  // A date may be a tagged number in turn.
  while (inner->is_object() && inner->size > 1 && inner[1].size + 1 == inner->size &&
         inner[1].name.starts_with('$')) {
    ++inner;
  }
  return *inner;
}

bool MayBeDecimal(std::string_view text) {
  return !text.empty() && text.size() % 4 == 0 && text.size() <= kMaxDecimalBase64 &&
         std::ranges::all_of(text, [](char c) {
           return absl::ascii_isalnum(c) || c == '+' || c == '/' || c == '=';
         });
}

std::optional<std::string> ReadDecimal(const RecordNode& column, const RecordNode& schema) {
  if (column.is_object()) return DecimalDigits(column["value"].text, column["scale"].text);
  if (!schema.is_object() || !MayBeDecimal(column.text)) return std::nullopt;
  const RecordNode& row = SchemaOfField(schema, "after");
  const RecordNode& type = SchemaOfField(row.is_object() ? row : schema, column.name);
  if (type["name"].text != "org.apache.kafka.connect.data.Decimal") return std::nullopt;
  return DecimalDigits(column.text, type["parameters"]["scale"].text);
}

}  // namespace linkcast
