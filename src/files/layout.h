// Works out which column of an edge list is what, from the flags and the file's first lines.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "base/status.h"
#include "decode/input_options.h"
#include "decode/line_parser.h"

namespace linkcast {

struct FileLayout {
  LineLayout columns;
  // How many lines come before the first edge: a title, a header or a size line.
  size_t skip_lines = 0;
  // How many rows the file says it has, or 0.
  uint64_t promised_records = 0;
  // Were the first row a line of sizes and no edge, the file would have this many rows in all.
  uint64_t rows_if_sized = 0;
  std::string description;
};

// Fails, naming the flag that settles it, where the lines could be read in two ways. What is
// merely doubtful goes into `warnings`, on a failure too.
absl::StatusOr<FileLayout> InferLayout(std::span<const std::string_view> first_lines,
                                       const InputOptions& options, WarningList& warnings);

}  // namespace linkcast
