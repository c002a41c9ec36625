#include "files/layout.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "base/text.h"
#include "decode/times.h"
#include "files/column_chooser.h"
#include "files/table_doubts.h"
#include "files/table_header.h"

namespace linkcast {
namespace {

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

double NumberOrZero(std::string_view text) { return ParseNumber(text).value_or(0); }

// Whether the rows after the first have no more than `sources` and `targets` for their ids.
bool RestFitsWithin(const TableShape& shape, double sources, double targets) {
  return std::all_of(shape.records.begin() + 1, shape.records.end(), [&](const Cells& row) {
    return row.size() < 2 || (NumberOrZero(row[0]) <= sources && NumberOrZero(row[1]) <= targets);
  });
}

// Whether the first row of a Matrix Market file is its size. Some publishers comment that out.
bool HasSizeLine(const TableShape& shape, bool symmetric, std::string_view comment) {
  if (shape.records.empty()) return false;
  const Cells& first = shape.records[0];
  if (first.size() != 3 || !std::ranges::all_of(first, IsDigits)) return false;
  const bool size_in_comment = comment.find_first_not_of("% \t0123456789") == comment.npos &&
                               std::ranges::any_of(comment, IsDigit);
  const bool fits = (!symmetric || first[0] == first[1]) &&
                    RestFitsWithin(shape, NumberOrZero(first[0]), NumberOrZero(first[1]));
  const bool holds_rest = NumberOrZero(first[2]) + 1 >= static_cast<double>(shape.records.size());
  return size_in_comment ? fits && holds_rest : fits || holds_rest;
}

// For FileLayout::rows_if_sized: the first row may be the numbers of nodes and of edges.
uint64_t RowsIfSized(const TableShape& shape) {
  constexpr double kFewestEdges = 4;  // Fewer often fit by chance.
  if (shape.records.empty() || shape.starts_signed) return 0;
  const Cells& first = shape.records[0];
  if (first.size() < 2 || first.size() > 3 || !std::ranges::all_of(first, IsDigits)) return 0;
  const double nodes = NumberOrZero(first[0]);
  const double edges = NumberOrZero(first.back());
  const double targets = first.size() == 3 ? NumberOrZero(first[1]) : nodes;
  const bool fits =
      edges >= kFewestEdges && edges < 0x1p53 && RestFitsWithin(shape, nodes, targets);
  return fits ? static_cast<uint64_t>(edges) + 1 : 0;
}

// Under a header, a line such as "#cats,dogs" is a row, unless the ids are numbers. Takes such
// lines into `table`, and returns whether later ones are rows too.
bool AdmitHashRows(std::span<const std::string_view> sample, const TableShape& shape,
                   TableLines& table) {
  const std::vector<std::string> first_column = Column(shape, 0);
  const bool numbers =
      !first_column.empty() && std::ranges::all_of(first_column, [](const std::string& id) {
        return ParseNumber(id).has_value();
      });
  if (!shape.header_line || numbers) return false;
  const size_t header = *shape.header_line;
  const size_t start = table.positions[header] + 1;
  table.lines.resize(header + 1);
  table.positions.resize(header + 1);
  for (size_t i = start; i < sample.size(); ++i) {
    const bool is_row = IsComment(sample[i])
                            ? MayBeRow(sample[i], shape.delimiter, shape.names.size())
                            : !IsEmptyRecord(sample[i]) && !IsFence(sample[i]);
    if (!is_row) continue;
    table.lines.push_back(sample[i]);
    table.positions.push_back(i);
  }
  return true;
}

}  // namespace

absl::StatusOr<FileLayout> InferLayout(std::span<const std::string_view> first_lines,
                                       const InputOptions& given, WarningList& warnings) {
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

  TableLines table = FindTableLines(first_lines, options);
  const auto& [lines, positions, comment] = table;
  ASSIGN_OR_RETURN(TableShape shape, FindShape(lines, comment, options));
  const size_t plain_lines = lines.size();
  const bool hash_ids = !options.comments && AdmitHashRows(first_lines, shape, table);
  if (lines.size() > plain_lines) {
    options.header = true;
    ASSIGN_OR_RETURN(shape, FindShape(lines, comment, options));
  }
  if (options.format != Format::kEdges && !shape.records.empty() &&
      std::ranges::all_of(shape.records, IsBracketed)) {
    return InvalidArgument(
        "the rows are in brackets, as {} is; take those off, or pass --format edges if they belong "
        "to the ids",
        Quoted(lines.back()));
  }
  FileLayout layout;
  const bool declared = matrix_market || konect;
  std::optional<std::string> doubt = declared ? std::nullopt : DoubtShape(shape, options);
  if (doubt) warnings.Raise("shape", *doubt);
  ASSIGN_OR_RETURN(layout.columns, ChooseColumns(shape, options, warnings));
  layout.columns.hash_ids = hash_ids;
  // Nothing but comments, which may be rows such as "#cats,dogs".
  if (lines.empty() && !options.delimiter) layout.columns.delimiter = kDelimiterOfEachLine;
  if (!declared && !doubt) doubt = DoubtEnds(shape, layout.columns, options);
  if (doubt) warnings.Raise("shape", *doubt);
  layout.columns.watches_other_columns = !declared && !doubt;
  const bool symmetric = konect ? banner[0] == "sym" : matrix_market && Has(banner, "symmetric");

  std::string kind = "edge list separated by " + DelimiterName(shape.delimiter);
  if (konect) {
    kind = "KONECT edge list";
    FitKonect(banner, shape, options, layout.columns);
  } else if (matrix_market && HasSizeLine(shape, symmetric, comment)) {
    layout.skip_lines = positions[0] + 1;
    layout.columns.bipartite = shape.records[0][0] != shape.records[0][1];
    layout.promised_records = std::clamp(ParseNumber(shape.records[0][2]).value_or(0), 0.0, 0x1p53);
    kind = fmt::format("Matrix Market, size on line {}", layout.skip_lines);
  } else if (matrix_market) {
    kind = "Matrix Market, no size line";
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
    if (!options.header && layout.skip_lines == 0) layout.rows_if_sized = RowsIfSized(shape);
    if (shape.may_have_header && layout.skip_lines == 0) {
      kind += " (pass --header yes if the first row is no edge)";
    }
  }
  layout.columns.both_ways = symmetric && options.edges != EdgeMode::kUndirected &&
                             !layout.columns.key && !layout.columns.op;
  layout.columns.bipartite = options.bipartite.value_or(layout.columns.bipartite);
  layout.description = fmt::format("{}; {}", kind, ColumnSummary(layout.columns, shape.names));
  if (layout.columns.bipartite)
    layout.description += "; bipartite, so ids become left:ID and right:ID";
  return layout;
}

}  // namespace linkcast
