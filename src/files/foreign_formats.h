// Recognises text formats that linkcast does not read, so that they are refused by name rather than
// taken for a broken edge list. Binary formats are recognised in files/byte_source.h.
#pragma once

#include <span>
#include <string_view>

#include "base/status.h"

namespace linkcast {

// `head` is the start of the text. Fails with the format's name and a way to convert it.
absl::Status RefuseForeignJson(std::string_view head);
// The same for the first lines of other text.
absl::Status RefuseForeignText(std::span<const std::string_view> lines);

}  // namespace linkcast
