// How Kafka Connect and MongoDB write values that JSON has no type for.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "decode/record_tree.h"

namespace linkcast {

// The value inside MongoDB's {"$oid": ...}, {"$numberLong": ...} or {"$date": ...}; otherwise
// `value` itself.
const RecordNode& WithoutTypeTag(const RecordNode& value);

// Whether `text` could be a Decimal: the base64 of a big-endian integer of up to 16 bytes.
bool MayBeDecimal(std::string_view text);

// The digits of a column that is a whole Decimal. It is either {"scale": 0, "value": "AQ=="}, or a
// string that `schema`, the Connect schema of the row or of its envelope, calls a Decimal.
std::optional<std::string> ReadDecimal(const RecordNode& column, const RecordNode& schema);

}  // namespace linkcast
