// Reads a small text file whole.
#pragma once

#include <cstddef>
#include <string>

#include "base/status.h"

namespace linkcast {

// All of a file, or of standard input for "-", as UTF-8 with no byte-order mark and "\n" for each
// line ending. It may be compressed or in UTF-16; a legacy code page is an error.
absl::StatusOr<std::string> ReadTextFile(const std::string& path, size_t max_bytes);

}  // namespace linkcast
