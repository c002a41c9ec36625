// JSON as it stands in a file: a record a line, spread over lines, or as Kafka's console consumer
// prints it, with a key and a tab before each value.
#pragma once

#include <string_view>

#include "decode/raw_message.h"

namespace linkcast {

// Whether a file that starts so is an array, or indented objects, as opposed to JSON Lines.
bool IsSpreadJson(std::string_view head);

// Whether the line is a key that is not JSON, a tab and a JSON object.
bool IsKeyedJson(std::string_view line);

// Whether it is such a key, a tab and a null.
bool IsPlainKeyedTombstone(std::string_view line);

// A "//" comment or a Markdown fence.
bool IsJsonRemark(std::string_view line);

// The key, if any, and the value.
RawMessage SplitJsonLine(std::string_view line);

}  // namespace linkcast
