// The small text files that flags name: configuration, node lists, tokens and certificates.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "files/text_file.h"

namespace linkcast::cli {

// One id a line, trimmed. Blank lines are passed over; a line that opens with "#" is an id.
// One column of CSV may have quotes, and more columns draw a warning.
absl::StatusOr<std::vector<std::string>> ReadNodeList(const std::string& path);

// Without blanks and line endings at either end.
std::string_view Trim(std::string_view text);

}  // namespace linkcast::cli
