#include "files/layout.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "base/text.h"
#include "decode/times.h"
#include "files/column_chooser.h"
#include "files/table_header.h"

namespace linkcast {
namespace {

std::string DelimiterName(char delimiter) {
  const size_t known = std::string_view(" \t,;").find(delimiter);
  constexpr std::string_view kNames[] = {"spaces", "tabs", "commas", "semicolons"};
  return known == std::string_view::npos ? Quoted({&delimiter, 1}) : std::string(kNames[known]);
}

// The words of the comment that opens a Matrix Market or KONECT file, in lower case.
Cells BannerWords(std::span<const std::string_view> lines) {
  const auto first = std::ranges::find_if_not(lines, &std::string_view::empty, TrimBlanks);
  const std::string_view line = first == lines.end() ? "" : TrimBlanks(*first);
  if (!line.starts_with('%')) return {};
  std::string banner(line.substr(std::min(line.size(), line.find_first_not_of('%'))));
  absl::AsciiStrToLower(&banner);
  FieldSplitter splitter;
  splitter.Split(banner, ' ');
  return {splitter.fields().begin(), splitter.fields().end()};
}

bool Has(const Cells& words, std::string_view word) {
  return std::ranges::find(words, word) != words.end();
}

bool IsEmptyRecord(std::string_view line) { return line.find_first_not_of(" \t,;\"") == line.npos; }

// How many lines above a table that has no header are a title. Unlike a bad line, a title is a
// phrase that a spreadsheet has padded with delimiters, or that an empty row sets apart.
size_t TitleLines(std::span<const std::string_view> lines, char delimiter) {
  FieldSplitter splitter;
  size_t count = 0;
  for (size_t i = 0; i + 1 < lines.size() && delimiter != ' '; ++i) {
    if (IsComment(lines[i]) || IsEmptyRecord(lines[i])) continue;
    if (!splitter.Split(lines[i], delimiter) || splitter.fields().size() != 1) break;
    const bool set_apart = lines[i].ends_with(delimiter) || IsEmptyRecord(lines[i + 1]);
    const bool phrase = splitter.fields()[0].find(' ') != std::string_view::npos;
    if ((phrase && set_apart) || lines[i].starts_with("sep=")) count = i + 1;
  }
  return count;
}

// Whether the first row is a name and a year above rows of numbers, as "Friends 2024" may be.
bool IsDatedTitle(const TableShape& shape) {
  if (!shape.may_have_header || shape.records.size() < 3) return false;
  const std::string& last = shape.records[0].back();
  const std::string_view year = std::string_view(last).substr(last.rfind(' ') + 1).substr(0, 5);
  const bool dated = (year.starts_with("19") || year.starts_with("20")) && year.size() >= 4 &&
                     ParseNumber(year.substr(0, 4)) && (year.size() == 4 || year[4] == '-');
  return dated &&
         std::all_of(shape.records.begin() + 1, shape.records.end(), [&](const Cells& row) {
           return row.size() >= 2 && ParseNumber(row[0]) && ParseNumber(row[1]) && !Has(row, last);
         });
}

// As Python prints a pair: "(1, 2)" or "[a, b]".
bool IsBracketed(const Cells& row) {
  return row.size() >= 2 && row[0].find_first_of("([") == 0 &&
         row[0].find_first_of(")]") == std::string::npos &&
         (row.back().ends_with(')') || row.back().ends_with(']'));
}

// KONECT's third column is a weight, and its fourth a time.
void FitKonect(const Cells& banner, const TableShape& shape, const InputOptions& options,
               LineLayout& layout) {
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
  const Cells banner = BannerWords(first_lines);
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
    } else if (!IsEmptyRecord(first_lines[i])) {
      lines.push_back(first_lines[i]);
      positions.push_back(i);
    }
  }
  ASSIGN_OR_RETURN(const TableShape shape, FindShape(lines, comment, options));
  if (options.format != Format::kEdges && !shape.records.empty() &&
      std::ranges::all_of(shape.records, IsBracketed)) {
    return InvalidArgument(
        "the rows are in brackets, as {} is; take those off, or pass --format edges if they belong "
        "to the ids",
        Quoted(lines.back()));
  }
  FileLayout layout;
  ASSIGN_OR_RETURN(layout.columns, ChooseColumns(shape, options));

  std::string kind = "edge list separated by " + DelimiterName(shape.delimiter);
  if (konect) {
    kind = "KONECT edge list";
    FitKonect(banner, shape, options, layout.columns);
  } else if (matrix_market && !shape.records.empty() && shape.records[0].size() == 3) {
    layout.skip_lines = positions[0] + 1;
    layout.columns.bipartite = shape.records[0][0] != shape.records[0][1];
    layout.promised_records = std::clamp(ParseNumber(shape.records[0][2]).value_or(0), 0.0, 0x1p53);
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
  layout.columns.both_ways = symmetric && options.edges != EdgeMode::kUndirected &&
                             !layout.columns.key && !layout.columns.op;
  if (layout.columns.bipartite) layout.columns.float_ids = false;
  layout.description = fmt::format("{}; {}", kind, ColumnSummary(layout.columns, shape.names));
  if (layout.columns.bipartite)
    layout.description += "; bipartite, so ids become left:ID and right:ID";
  return layout;
}

}  // namespace linkcast
