// Finds the delimiter and the header of an edge list from its first rows.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/input_options.h"

namespace linkcast {

// The fields of one line.
using Cells = std::vector<std::string>;

struct TableShape {
  char delimiter = ' ';
  // Which line is the header. Those before it are a title.
  std::optional<size_t> header_line;
  // None was found, but nothing rules out that the first row is one.
  bool may_have_header = false;
  // The first row starts with "+" or "-": it is an event, with its ids as they are meant.
  bool starts_signed = false;
  // From the header, or from a comment above the first row. Empty if there is neither.
  Cells names;
  // The rows after the header, without a leading "+" or "-".
  std::vector<Cells> records;
  // The commonest number of fields in them.
  size_t width = 0;
};

// The values that the sample has in a column, without the missing ones.
std::vector<std::string> Column(const TableShape& shape, size_t column);

// `lines` are neither comments nor blank. `comment` is the last comment above them, or empty.
absl::StatusOr<TableShape> FindShape(std::span<const std::string_view> lines,
                                     std::string_view comment, const InputOptions& options);

// Whether `lines` are too few to tell if the first is a header, and more would help.
bool NeedsMoreLines(std::span<const std::string_view> lines, const InputOptions& options);

// The column that a flag's value means: by name, or else by number from 1.
std::optional<size_t> FindColumn(const Cells& names, std::string_view field);

}  // namespace linkcast
