#include "files/table_header.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <map>
#include <tuple>

#include "base/text.h"
#include "decode/field_names.h"
#include "decode/line_parser.h"
#include "decode/times.h"

namespace linkcast {
namespace {

constexpr size_t kMaxTitleLines = 10;

bool IsValue(std::string_view field) { return ParseNumber(field) || LooksLikeTime(field); }

Cells SplitLine(std::string_view line, char delimiter) {
  FieldSplitter splitter;
  splitter.Split(line, delimiter);
  std::span<const std::string_view> fields = splitter.fields();
  if (!fields.empty() && (fields[0] == "+" || fields[0] == "-")) fields = fields.subspan(1);
  return {fields.begin(), fields.end()};
}

std::vector<Cells> SplitLines(std::span<const std::string_view> lines, char delimiter) {
  std::vector<Cells> rows;
  rows.reserve(lines.size());
  for (const std::string_view line : lines) rows.push_back(SplitLine(line, delimiter));
  return rows;
}

size_t CommonWidth(std::span<const Cells> rows) {
  std::map<size_t, size_t> counts;
  for (const Cells& row : rows) counts[row.size()] += row.size() >= 2 ? 1 : 0;
  const auto most = std::ranges::max_element(counts, {}, [](const auto& n) { return n.second; });
  return most == counts.end() ? 0 : most->first;
}

// Whether other rows hold this name, or one like it, as an id: "user1" above "user7", "u" above
// "x".
bool RecursAsId(std::string_view name, const Cells& row, std::span<const Cells> others) {
  const auto stem = [](std::string_view id) {
    while (!id.empty() && absl::ascii_isdigit(id.back())) id.remove_suffix(1);
    return id;
  };
  const auto alike = [&](std::string_view id) {
    if (id.empty() || stem(id).empty()) return false;
    if (stem(name) != name) return stem(id) == stem(name);
    const bool lettered = name.size() == 1 || absl::ascii_isupper(name.back());
    return id == name ||
           (lettered && id.size() == name.size() && id.starts_with(name.substr(0, id.size() - 1)));
  };
  return !name.empty() && std::ranges::any_of(others, [&](const Cells& other) {
    return other != row && other.size() >= 2 && (alike(other[0]) || alike(other[1]));
  });
}

bool IsLikeTheRest(const Cells& row, std::span<const Cells> others) {
  return RecursAsId(row[0], row, others) || RecursAsId(row[1], row, others);
}

// Whether the row names both ends: as the flags do, or as a well-known pair.
bool NamesTheEnds(const Cells& row, std::span<const Cells> others, const InputOptions& options) {
  if (row.size() < 2) return false;
  const auto by_name = [](const std::string& field) { return !field.empty() && !IsValue(field); };
  if (by_name(options.source_field) && by_name(options.target_field)) {
    return FindColumn(row, options.source_field) && FindColumn(row, options.target_field);
  }
  const std::vector<std::string_view> names(row.begin(), row.end());
  const FieldRoles roles = GuessRoles(names);
  if (!roles.target) {
    return (by_name(options.source_field) && FindColumn(row, options.source_field)) ||
           (by_name(options.target_field) && FindColumn(row, options.target_field));
  }
  if (std::ranges::any_of(row, IsValue)) return false;
  // "user1 user2" and "u v" may just as well be an edge.
  const std::string source = NormalName(row[*roles.source]);
  const bool may_be_id = source.size() == 1 || source.ends_with('1') || source.ends_with('a');
  return !may_be_id || (!others.empty() && !IsLikeTheRest(row, others));
}

// Whether a row of unknown names is a header all the same.
bool StandsApart(const Cells& row, std::span<const Cells> others, char delimiter) {
  if (others.empty() || row.size() < 2 || row.size() != CommonWidth(others) ||
      std::ranges::any_of(row, IsValue) || IsLikeTheRest(row, others)) {
    return false;
  }
  if (SoundsLikeHeader(row)) return true;
  if (row.size() > 2 && std::ranges::any_of(row, IsWeightName)) return true;
  // A few lines typed by hand often mix names and numbers.
  if (delimiter == ' ' && others.size() < 3) return false;
  for (size_t column = 0; column < row.size(); ++column) {
    const size_t values = std::ranges::count_if(others, [&](const Cells& other) {
      return column < other.size() && IsValue(other[column]);
    });
    if (!IsMissing(row[column]) && values * 10 >= others.size() * 9) return true;
  }
  // Words above codes, such as UUIDs and addresses, or single letters above words.
  const auto all_unlike = [&](auto is_name) {
    return is_name(row[0]) && is_name(row[1]) && others.size() >= 3 &&
           std::ranges::none_of(others, [&](const Cells& other) {
             return other.size() >= 2 && (is_name(other[0]) || is_name(other[1]));
           });
  };
  return all_unlike(
             [](const std::string& id) { return id.find_first_of("0123456789@:") == id.npos; }) ||
         all_unlike([](const std::string& id) { return id.size() == 1; });
}

// The first of the top rows that `is_header` takes. Only a title may stand above it.
template <typename IsHeader>
std::optional<size_t> FindHeader(std::span<const Cells> rows, IsHeader is_header) {
  for (size_t i = 0; i < std::min(rows.size(), kMaxTitleLines); ++i) {
    if (is_header(rows[i], rows.subspan(i + 1))) return i;
    if (rows[i].size() >= 2 && IsValue(rows[i][0]) && IsValue(rows[i][1])) break;
  }
  return std::nullopt;
}

std::optional<size_t> FindKnownHeader(std::span<const Cells> rows, char delimiter,
                                      const InputOptions& options) {
  return FindHeader(rows, [&](const Cells& row, std::span<const Cells> below) {
    // A title such as "Edges from 2019 to date" has more words than the rows have fields.
    const bool fits = below.empty() || CommonWidth(below) + 1 >= row.size() ||
                      (delimiter != ' ' && CommonWidth(below) >= 2);
    return fits && NamesTheEnds(row, below, options);
  });
}

// Whether the rows above a row of known names are a title, which makes that row the header. They
// may be edges instead, and the names ids.
absl::StatusOr<bool> IsUnderTitle(std::span<const Cells> rows, size_t header,
                                  std::span<const std::string_view> lines) {
  const std::span<const Cells> below = rows.subspan(header + 1);
  const auto form = [](const std::string& field) {
    return std::tuple(IsValue(field), field.find(' ') != field.npos, field.ends_with(':'));
  };
  const auto like_an_edge = [&](const Cells& row) {
    return row.size() == rows[header].size() && std::ranges::any_of(below, [&](const Cells& other) {
             return std::ranges::equal(row, other, {}, form, form);
           });
  };
  const auto edge = std::ranges::find_if(rows.first(header), like_an_edge);
  if (edge == rows.first(header).end()) return true;
  for (const Cells& row : rows.first(header + 1)) {
    const auto shares_id = [&](const Cells& other) {
      return other != row && other.size() == row.size() && !row[0].empty() &&
             (row[0] == other[1] || row[1] == other[0]);
    };
    if (row.size() == rows[header].size() && std::ranges::any_of(rows, shares_id)) return false;
  }
  return InvalidArgument(
      "{} may be an edge, or a title above the header {}; pass --header yes to start at that "
      "header, or --header no",
      Quoted(lines[edge - rows.first(header).begin()]), Quoted(lines[header]));
}

// Whether the first row may be a header or a title, for all that the others show.
bool MayHeadTheRest(std::span<const Cells> rows, char delimiter) {
  const Cells& first = rows[0];
  if (first.size() < 2 || IsLikeTheRest(first, rows)) return false;
  if (std::ranges::none_of(first, IsValue)) return delimiter != ' ' || rows.size() > 1;
  return rows.size() > 1 && !IsValue(first[0]) &&
         std::ranges::all_of(rows.subspan(1),
                             [](const Cells& row) { return row.empty() || IsValue(row[0]); });
}

std::optional<size_t> FindOtherHeader(std::span<const Cells> rows, char delimiter, bool promised) {
  const size_t width = CommonWidth(rows);
  const auto first_full = std::ranges::find(rows, width, &Cells::size);
  const size_t line = first_full - rows.begin();
  if (promised) return line < std::min(rows.size(), kMaxTitleLines) ? line : 0;
  const std::optional<size_t> found =
      FindHeader(rows, [&](const Cells& row, std::span<const Cells> below) {
        return StandsApart(row, below, delimiter);
      });
  if (!found || *found > line + 1) return std::nullopt;
  if (*found == line + 1) {  // Only a title can be as wide as the rows: among names it is an edge.
    const Cells& first_edge = rows[*found + 1];
    return first_edge.size() >= 2 && IsValue(first_edge[0]) ? found : std::nullopt;
  }
  const bool next_too = StandsApart(rows[*found + 1], rows.subspan(*found + 2), delimiter);
  return *found + (next_too ? 1 : 0);
}

// How many lines `delimiter` splits into two ids.
size_t Support(std::span<const std::string_view> lines, char delimiter) {
  return std::ranges::count_if(lines, [&](std::string_view line) {
    const Cells row = SplitLine(line, delimiter);
    return row.size() >= 2 && !row[1].empty() &&
           (delimiter == ' ' || !SpacesComeFirst(line, delimiter));
  });
}

absl::StatusOr<char> GuessDelimiter(std::span<const std::string_view> lines) {
  const size_t spaces = Support(lines, ' ');
  const auto wins = [&](char delimiter) {
    const size_t support = Support(lines, delimiter);
    return support * 2 > lines.size() || (support > 0 && support >= spaces);
  };
  if (wins('\t')) return '\t';
  if (wins(';')) {
    const size_t commas_first = std::ranges::count_if(lines, [](std::string_view line) {
      return !line.starts_with('"') && line.find(',') < line.find(';');
    });
    if (commas_first < lines.size()) return ';';
    if (Support(lines, ';') < lines.size()) return ',';
    return InvalidArgument(
        "every row has both commas and semicolons, as {} does; pass --delimiter comma or "
        "--delimiter semicolon",
        Quoted(lines[0]));
  }
  if (wins(',')) return ',';
  return spaces * 2 <= lines.size() && wins('|') ? '|' : ' ';
}

}  // namespace

std::vector<std::string> Column(const TableShape& shape, size_t column) {
  std::vector<std::string> values;
  for (const Cells& row : shape.records) {
    if (column < row.size() && !IsMissing(row[column])) values.push_back(row[column]);
  }
  return values;
}

std::optional<size_t> FindColumn(const Cells& names, std::string_view field) {
  auto found = std::ranges::find(names, field);
  if (found == names.end()) found = std::ranges::find(names, NormalName(field), NormalName);
  if (found != names.end()) return found - names.begin();
  return ColumnNumber(field);
}

absl::StatusOr<TableShape> FindShape(std::span<const std::string_view> lines,
                                     std::string_view comment, const InputOptions& options) {
  TableShape shape;

  shape.starts_signed = !lines.empty() && lines[0].size() > 1 &&
                        (lines[0][0] == '+' || lines[0][0] == '-') &&
                        std::string_view(" \t,;").find(lines[0][1]) != std::string_view::npos;
  const bool seek_header = options.header.value_or(!shape.starts_signed) && !lines.empty();
  // A header that names the ends settles the delimiter better than any count.
  const std::string candidates = options.delimiter ? std::string(1, *options.delimiter) : "\t;,| ";
  for (const char delimiter : candidates) {
    if (!seek_header || shape.header_line) break;
    shape.delimiter = delimiter;
    shape.records = SplitLines(lines, delimiter);
    shape.header_line = FindKnownHeader(shape.records, delimiter, options);
  }
  if (shape.header_line && !options.header) {
    ASSIGN_OR_RETURN(const bool is_header, IsUnderTitle(shape.records, *shape.header_line, lines));
    if (!is_header) shape.header_line.reset();
  }
  if (!shape.header_line) {
    ASSIGN_OR_RETURN(shape.delimiter, options.delimiter ? absl::StatusOr<char>(*options.delimiter)
                                                        : GuessDelimiter(lines));
    shape.records = SplitLines(lines, shape.delimiter);
    if (seek_header) {
      shape.header_line =
          FindOtherHeader(shape.records, shape.delimiter, options.header.has_value());
    }
  }

  shape.may_have_header =
      seek_header && !shape.header_line && MayHeadTheRest(shape.records, shape.delimiter);
  if (shape.header_line) {
    shape.names = shape.records[*shape.header_line];
    shape.records.erase(shape.records.begin(), shape.records.begin() + *shape.header_line + 1);
  }
  shape.width = CommonWidth(shape.records);
  // R's write.table() numbers its rows, in quotes, and heads no column for that.
  if (shape.header_line && shape.width == shape.names.size() + 1 &&
      lines[*shape.header_line + 1].starts_with("\"1\"")) {
    shape.names.insert(shape.names.begin(), "");
  }
  if (seek_header && !shape.header_line) {
    comment.remove_prefix(std::min(comment.size(), comment.find_first_not_of("#% \t")));
    Cells names = SplitLine(comment, shape.delimiter);
    if (names.size() < 2) names = SplitLine(comment, ' ');
    if (names.size() == shape.width && NamesTheEnds(names, shape.records, options)) {
      shape.names = std::move(names);
    }
  }
  return shape;
}

bool NeedsMoreLines(std::span<const std::string_view> lines, const InputOptions& options) {
  constexpr size_t kEnough = 4;
  if (lines.empty() || lines.size() >= kEnough || options.header == false) return false;
  const absl::StatusOr<TableShape> shape = FindShape(lines, {}, options);
  if (!shape.ok() || shape->records.empty()) return true;
  const Cells& first = shape->records[0];
  if (shape->header_line || shape->starts_signed || std::ranges::any_of(first, IsValue)) {
    return false;
  }
  if (lines.size() == 1) {
    // Two plain words are what a person types to try it out.
    return first.size() != 2 || shape->delimiter != ' ' || SoundsLikeHeader(first);
  }
  const Cells& last = shape->records.back();
  const auto is_code = [](const std::string& id) {
    return id.find_first_of("0123456789@:") != id.npos;
  };
  return shape->may_have_header && std::ranges::none_of(first, is_code) &&
         std::ranges::any_of(last, is_code);
}

}  // namespace linkcast
