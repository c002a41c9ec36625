#include "decode/layout.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "base/text.h"
#include "decode/column_chooser.h"
#include "decode/table_header.h"
#include "decode/times.h"

namespace linkcast {
namespace {

std::string DelimiterName(char delimiter) {
  const size_t known = std::string_view(" \t,;").find(delimiter);
  constexpr std::string_view kNames[] = {"spaces", "tabs", "commas", "semicolons"};
  return known == std::string_view::npos ? Quoted({&delimiter, 1}) : std::string(kNames[known]);
}

// The words of the comment that opens a Matrix Market or KONECT file, in lower case.
Row BannerWords(std::span<const std::string_view> lines) {
  const auto first = std::ranges::find_if_not(lines, &std::string_view::empty, TrimBlanks);
  const std::string_view line = first == lines.end() ? "" : TrimBlanks(*first);
  if (!line.starts_with('%')) return {};
  std::string banner(line.substr(std::min(line.size(), line.find_first_not_of('%'))));
  absl::AsciiStrToLower(&banner);
  FieldSplitter splitter;
  splitter.Split(banner, ' ');
  return {splitter.fields().begin(), splitter.fields().end()};
}

bool Has(const Row& words, std::string_view word) {
  return std::ranges::find(words, word) != words.end();
}

bool IsEmptyRow(std::string_view line) { return line.find_first_not_of(" \t,;\"") == line.npos; }

// How many lines above a table that has no header are a title. Unlike a bad line, a title is a
// phrase that a spreadsheet has padded with delimiters, or that an empty row sets apart.
size_t TitleLines(std::span<const std::string_view> lines, char delimiter) {
  FieldSplitter splitter;
  size_t count = 0;
  for (size_t i = 0; i + 1 < lines.size() && delimiter != ' '; ++i) {
    if (IsComment(lines[i]) || IsEmptyRow(lines[i])) continue;
    if (!splitter.Split(lines[i], delimiter) || splitter.fields().size() != 1) break;
    const bool set_apart = lines[i].ends_with(delimiter) || IsEmptyRow(lines[i + 1]);
    const bool phrase = splitter.fields()[0].find(' ') != std::string_view::npos;
    if ((phrase && set_apart) || lines[i].starts_with("sep=")) count = i + 1;
  }
  return count;
}

// Whether the first row is a name and a year above rows of numbers, as "Friends 2024" may be.
bool IsDatedTitle(const TableShape& shape) {
  if (!shape.may_have_header || shape.rows.size() < 3) return false;
  const std::string& last = shape.rows[0].back();
  const std::string_view year = std::string_view(last).substr(last.rfind(' ') + 1).substr(0, 5);
  const bool dated = (year.starts_with("19") || year.starts_with("20")) && year.size() >= 4 &&
                     ParseNumber(year.substr(0, 4)) && (year.size() == 4 || year[4] == '-');
  return dated && std::all_of(shape.rows.begin() + 1, shape.rows.end(), [&](const Row& row) {
           return row.size() >= 2 && ParseNumber(row[0]) && ParseNumber(row[1]) && !Has(row, last);
         });
}

// As Python prints a pair: "(1, 2)" or "[a, b]".
bool IsBracketed(const Row& row) {
  return row.size() >= 2 && row[0].find_first_of("([") == 0 &&
         row[0].find_first_of(")]") == std::string::npos &&
         (row.back().ends_with(')') || row.back().ends_with(']'));
}

// KONECT's third column is a weight, and its fourth a time.
void FitKonect(const Row& banner, const TableShape& shape, const InputOptions& options,
               RowLayout& layout) {
  if (options.time_field.empty()) {
    layout.time = Column(shape, 3).empty() ? std::nullopt : std::optional<size_t>(3);
    layout.seek_time = false;
  }
  if (Has(banner, "dynamic") || (!Has(banner, "signed") && !Has(banner, "multisigned") &&
                                 layout.time && Has(Column(shape, 2), "+1"))) {
    layout.sign = 2;
  }
  layout.bipartite = banner[0] == "bip";
}

}  // namespace

absl::StatusOr<FileLayout> InferLayout(std::span<const std::string_view> first_lines,
                                       const InputOptions& given) {
  InputOptions options = given;
  const Row banner = BannerWords(first_lines);
  const bool matrix_market = !banner.empty() && banner[0] == "matrixmarket";
  const bool konect = !banner.empty() && Has({"sym", "asym", "bip"}, banner[0]);
  if (matrix_market && Has(banner, "array")) {
    return InvalidArgument("a dense Matrix Market array has no edge list; save it as coordinate");
  }
  if (matrix_market || konect) {
    options.header = false;
    if (matrix_market && options.time_field.empty()) options.time_field = kNoField;
  }

  std::vector<std::string_view> lines;
  std::vector<size_t> positions;
  std::string_view comment;
  for (size_t i = 0; i < first_lines.size(); ++i) {
    if (IsComment(first_lines[i])) {
      if (lines.empty()) comment = first_lines[i];
    } else if (!IsEmptyRow(first_lines[i])) {
      lines.push_back(first_lines[i]);
      positions.push_back(i);
    }
  }
  ASSIGN_OR_RETURN(const TableShape shape, FindShape(lines, comment, options));
  if (options.format != Format::kEdges && !shape.rows.empty() &&
      std::ranges::all_of(shape.rows, IsBracketed)) {
    return InvalidArgument(
        "the rows are in brackets, as {} is; take those off, or pass --format edges if they belong "
        "to the ids",
        Quoted(lines.back()));
  }
  FileLayout layout;
  ASSIGN_OR_RETURN(layout.rows, ChooseColumns(shape, options));

  std::string kind = "edge list separated by " + DelimiterName(shape.delimiter);
  if (konect) {
    kind = "KONECT edge list";
    FitKonect(banner, shape, options, layout.rows);
  } else if (matrix_market && !shape.rows.empty() && shape.rows[0].size() == 3) {
    layout.skip_lines = positions[0] + 1;
    layout.rows.bipartite = shape.rows[0][0] != shape.rows[0][1];
    layout.promised_rows = std::clamp(ParseNumber(shape.rows[0][2]).value_or(0), 0.0, 0x1p53);
    kind = fmt::format("Matrix Market, size on line {}", layout.skip_lines);
  } else if (shape.header_line) {
    layout.skip_lines = positions[*shape.header_line] + 1;
    kind += fmt::format(", header on line {}{}", layout.skip_lines,
                        *shape.header_line > 0 ? " under a title" : "");
  } else if (shape.names.empty()) {
    layout.skip_lines = TitleLines(first_lines, shape.delimiter);
    if (layout.skip_lines == 0 && IsDatedTitle(shape)) layout.skip_lines = positions[0] + 1;
    kind += layout.skip_lines > 0
                ? fmt::format(", a title to line {}, no header", layout.skip_lines)
                : ", no header";
    if (shape.may_have_header && layout.skip_lines == 0) {
      kind += " (pass --header yes if the first row is no edge)";
    }
  }
  const bool symmetric = konect ? banner[0] == "sym" : matrix_market && Has(banner, "symmetric");
  layout.rows.both_ways =
      symmetric && options.edges != EdgeMode::kUndirected && !layout.rows.key && !layout.rows.op;
  if (layout.rows.bipartite) layout.rows.float_ids = false;
  layout.description = fmt::format("{}; {}", kind, DescribeColumns(layout.rows, shape.names));
  if (layout.rows.bipartite)
    layout.description += "; bipartite, so ids become left:ID and right:ID";
  return layout;
}

RowLayout MessageLayout(const InputOptions& options) {
  RowLayout layout;
  const auto column = [&](const std::string& field) {
    const std::optional<size_t> found = FindColumn({}, field);
    if (found) layout.known_columns = std::max(layout.known_columns, *found + 1);
    return found;
  };
  layout.delimiter = options.delimiter.value_or(RowLayout::kEachLine);
  layout.source = column(options.source_field).value_or(0);
  layout.target = column(options.target_field).value_or(1);
  layout.time = column(options.time_field);
  layout.key = column(options.key_field);
  layout.op = column(options.op_field);
  layout.op_is_certain = true;
  layout.keep_nulls = options.format == Format::kEdges;
  layout.time_format = options.time_format;
  layout.seek_time = !layout.time && options.time_field != kNoField;
  if (FindColumn({}, options.source_field) && FindColumn({}, options.target_field)) {
    layout.known_columns = RowLayout::kAnyNumber;
  }
  return layout;
}

}  // namespace linkcast
