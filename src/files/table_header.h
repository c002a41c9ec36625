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
  // The first row starts with "+", "-" or a verb such as "hide_node": it is an event, with its ids
  // as they are meant.
  bool starts_signed = false;
  // From the header, or from a comment above the first row. Empty if there is neither.
  Cells names;
  // The header only numbers the columns, as pandas and R do by default.
  bool names_are_numbers = false;
  // The rows after the header, without a leading "+" or "-".
  std::vector<Cells> records;
  // The commonest number of fields in them.
  size_t width = 0;
};

// The values that the sample has in a column, without the missing ones.
std::vector<std::string> Column(const TableShape& shape, size_t column);

bool IsUnique(std::vector<std::string> values);
// Whether they are integers, each above the one before it.
bool Rises(const std::vector<std::string>& values);

// Such as "commas".
std::string DelimiterName(char delimiter);
// Whether the line has nothing but delimiters.
bool IsEmptyRecord(std::string_view line);

// Whether it opens or closes a block of code in Markdown.
inline bool IsFence(std::string_view line) { return line.starts_with("```"); }

// The lines of a sample that are neither comments nor empty.
struct TableLines {
  std::vector<std::string_view> lines;
  std::vector<size_t> positions;  // Of each, in the sample.
  std::string_view comment;       // The last one above them, or empty.
};
TableLines FindTableLines(std::span<const std::string_view> sample, const InputOptions& options);

// As APOC exports a whole database.
bool IsNeo4jHeader(const Cells& row);

// Whether `others` hold one of the row's first two fields, or one like it, as an id.
bool IsLikeTheRest(const Cells& row, std::span<const Cells> others);

// `lines` are neither comments nor blank. `comment` is the last comment above them, or empty.
absl::StatusOr<TableShape> FindShape(std::span<const std::string_view> lines,
                                     std::string_view comment, const InputOptions& options);

// Whether `lines` are too few to tell if the first is a header, and more would help.
bool NeedsMoreLines(std::span<const std::string_view> lines, const InputOptions& options);

// The column that a flag's value means: by name, or else by number from 1.
std::optional<size_t> FindColumn(const Cells& names, std::string_view field);

}  // namespace linkcast
