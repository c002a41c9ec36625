// The text of Avro's logical types, in forms that the readers of JSON know. Each function appends
// to `out`. One that returns false has appended nothing, as the value has no such form.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "decode/avro_schema.h"

namespace linkcast {

// `unscaled` is big-endian two's complement. Zeros after the point are left out, so 7.00 is "7".
bool AppendDecimal(std::string_view unscaled, int32_t scale, std::string& out);

// ISO 8601 in UTC, for the years 1 to 9999. A number would leave its unit to be guessed.
bool AppendIsoTime(int64_t ticks, AvroType::Meaning unit, std::string& out);

bool AppendUuid(std::string_view bytes, std::string& out);

}  // namespace linkcast
