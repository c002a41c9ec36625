#include "decode/framing.h"

#include <algorithm>
#include <cstdint>

#include "base/text.h"
#include "decode/text_fields.h"

namespace linkcast {
namespace {

using namespace std::string_view_literals;

constexpr size_t kApicurioBytes =
    9;                             // As Confluent's with eight bytes, so it starts with five zeros.
constexpr size_t kGlueBytes = 18;  // A 3, then 0 or 5 for none or zlib, then a UUID.

bool IsBinary(std::string_view key) {
  const auto is_control = [](uint8_t c) { return c < ' ' && c != '\t'; };
  return std::ranges::any_of(key, is_control) || !IsUtf8(key);
}

bool IsShortJson(std::string_view text) {
  return IsDigits(text) || (text.starts_with('"') && text.ends_with('"'));
}

}  // namespace

std::string_view FrameOf(std::string_view bytes) {
  size_t size = 0;
  if (bytes.starts_with('\0')) {
    size = bytes.starts_with("\0\0\0\0\0"sv) && bytes.size() > kApicurioBytes &&
                   bytes[kConfluentFrameBytes] == '\0' && bytes[kConfluentFrameBytes + 1] == '\0'
               ? kApicurioBytes
               : kConfluentFrameBytes;
  } else if (bytes.starts_with("\3\0"sv) || bytes.starts_with("\3\5")) {
    size = kGlueBytes;
  }
  return bytes.substr(0, bytes.size() > size ? size : 0);
}

std::optional<SchemaId> SchemaIdOf(std::string_view bytes) {
  if (bytes.size() <= kConfluentFrameBytes || bytes[0] != '\0') return std::nullopt;
  SchemaId id = 0;
  for (const char byte : bytes.substr(1, sizeof(id))) id = id << 8 | static_cast<uint8_t>(byte);
  return id == 0 ? std::nullopt : std::optional(id);
}

bool IsCompressedFrame(std::string_view frame) { return frame.starts_with("\3\5"); }

std::string_view KeyText(std::string_view key, bool may_be_framed, std::string& scratch) {
  const std::string_view unframed = key.substr(FrameOf(key).size());
  const bool sized_as_number = key.size() == sizeof(int64_t) || key.size() == sizeof(int32_t);
  if (!sized_as_number || !IsBinary(key)) return unframed;
  const bool has_schema_id = unframed.size() < key.size() && !key.starts_with("\0\0\0\0\0"sv);
  if (may_be_framed && has_schema_id && IsShortJson(unframed)) return unframed;

  uint64_t bits = static_cast<int8_t>(key[0]) < 0 ? UINT64_MAX : 0;
  for (const char byte : key) bits = bits << 8 | static_cast<uint8_t>(byte);
  return scratch = std::to_string(static_cast<int64_t>(bits));
}

}  // namespace linkcast
