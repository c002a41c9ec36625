// Works out which column of an edge list is what, from the flags and the file's first lines.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "base/status.h"
#include "decode/input_options.h"
#include "decode/row_parser.h"

namespace linkcast {

struct FileLayout {
  RowLayout rows;
  // How many lines come before the first edge: a title, a header or a size line.
  size_t skip_lines = 0;
  // How many rows the file says it has, or 0.
  uint64_t promised_rows = 0;
  std::string description;
};

// Fails, naming the flag that settles it, where the lines could be read in two ways.
absl::StatusOr<FileLayout> InferLayout(std::span<const std::string_view> first_lines,
                                       const InputOptions& options);

// The layout of lines that come one by one with no header, as in Kafka messages.
RowLayout MessageLayout(const InputOptions& options);

}  // namespace linkcast
