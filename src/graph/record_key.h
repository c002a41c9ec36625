// The key of a record as one 64-bit code. Two common shapes of key fit in their code whole, so
// their text is not kept; any other key's code is the number of its text in a table. No code is a
// hash: within one source's records, equal codes mean equal keys.
//
//   top bits  shape     key                                  rest of the code
//   1         kInteger  "0" to "9223372036854775807"         the integer
//   01        kTid      the source's name, "/" and a TID     the TID's value
//   00        kText     anything else                        the number of the text
//
// A TID is how the AT Protocol names a record: a time, as 13 digits of a base 32. These codes are
// stored.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "graph/types.h"

namespace linkcast {

using KeyCode = uint64_t;

enum class KeyShape : uint8_t { kText, kTid, kInteger };

inline constexpr KeyCode kFirstTidCode = KeyCode{1} << 62;
inline constexpr KeyCode kFirstIntegerCode = KeyCode{1} << 63;

constexpr KeyShape ShapeOf(KeyCode code) {
  if (code >= kFirstIntegerCode) return KeyShape::kInteger;
  return code >= kFirstTidCode ? KeyShape::kTid : KeyShape::kText;
}

// A key prepared for look-up.
struct RecordKey {
  static RecordKey Parse(std::string_view text);

  KeyShape shape() const { return ShapeOf(code); }
  // For kTid: the name before the TID.
  std::string_view owner_name() const;

  std::string_view text;
  KeyCode code = 0;        // 0 for kText.
  NodeId owner = kNoNode;  // For kTid, the caller sets this if a node has owner_name().
};

// The key behind a code that is not kText.
std::string KeyText(KeyCode code, std::string_view source_name);

}  // namespace linkcast
