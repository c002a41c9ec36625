#include "files/table_header.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <map>
#include <tuple>

#include "base/text.h"
#include "decode/field_names.h"
#include "decode/line_parser.h"
#include "decode/times.h"
#include "decode/words.h"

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

// Whether the row names both ends: as the flags do, or as a well-known pair.
bool NamesTheEnds(const Cells& row, std::span<const Cells> others, const InputOptions& options) {
  if (row.size() < 2) return false;
  if (IsNeo4jHeader(row)) return true;
  const auto by_name = [](const std::string& field) { return !field.empty() && !IsValue(field); };
  if (by_name(options.source_field) && by_name(options.target_field)) {
    return FindColumn(row, options.source_field) && FindColumn(row, options.target_field);
  }
  const std::vector<std::string_view> names(row.begin(), row.end());
  const FieldRoles roles = GuessRoles(names, options.blocks);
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

// How many of the row's fields are words above a column of numbers or times.
size_t WordsAboveValues(const Cells& row, std::span<const Cells> others) {
  size_t count = 0;
  for (size_t column = 0; column < row.size(); ++column) {
    const size_t values = std::ranges::count_if(others, [&](const Cells& other) {
      return column < other.size() && IsValue(other[column]);
    });
    count += !IsMissing(row[column]) && values * 10 >= others.size() * 9 ? 1 : 0;
  }
  return count;
}

// Whether the first of `rows` is what pandas (0, 1), R (V1, V2) or Spark (_c0, _c1) calls unnamed
// columns.
bool IsNumberedHeader(std::span<const Cells> rows) {
  if (rows.size() < 2 || rows[0].size() < 2) return false;
  const std::span<const Cells> below = rows.subspan(1);
  const bool heads_index = rows[0][0].empty();
  const std::span<const std::string> names = std::span(rows[0]).subspan(heads_index ? 1 : 0);
  const auto counts_from = [&](std::string_view prefix, size_t first) {
    return names.size() >= 2 && std::ranges::all_of(names, [&](const std::string& name) {
             return name == fmt::format("{}{}", prefix, first++);
           });
  };
  if (counts_from("V", 1) || counts_from("X", 1) || counts_from("_c", 0))
    return heads_index || !IsLikeTheRest(rows[0], below);
  if (!counts_from("", 0)) return false;
  if (heads_index) return true;
  // Without more to go by, "0 1" is an edge.
  size_t index = 0;
  const auto is_next_row = [&](const Cells& row) {
    return row.size() == names.size() + 1 && row[0] == std::to_string(index++);
  };
  const auto holds_names = [&](const Cells& row) {
    return row.size() == names.size() && !IsValue(row[0]) && !IsValue(row[1]);
  };
  return below.size() >= 2 &&
         (std::ranges::all_of(below, is_next_row) || std::ranges::all_of(below, holds_names));
}

// Whether each row links a number to the next, as a path with weights does.
bool IsPath(std::span<const Cells> rows) {
  return std::ranges::all_of(rows, [](const Cells& row) {
    return row.size() > 1 && ParseNumber(row[1]) == ParseNumber(row[0]).value_or(0) + 1;
  });
}

// Whether a row's last field is a time or a weight, and no id like the field before it.
bool EndsInMeasure(const Cells& row) {
  const std::string& last = row.back();
  const std::string& before = row[row.size() - 2];
  const bool alike =
      IsDigits(last) && IsDigits(before) && LooksLikeTime(last) == LooksLikeTime(before);
  return IsValue(last) && !alike;
}

// R's write.table() starts each row with its name, and heads no column for that. But under a header
// that is one name short, it may as well be the last column that has none.
bool HasRowNames(const Cells& header, std::span<const Cells> rows, std::string_view first_line) {
  constexpr size_t kFewestCounted = 3;
  constexpr size_t kTooManyForChance = 20;
  if (header.empty() || header[0].empty() || CommonWidth(rows) != header.size() + 1) return false;
  std::vector<std::string> names;
  for (const Cells& row : rows) {
    if (!row.empty()) names.push_back(row[0]);
  }
  if (!IsUnique(names)) return false;
  const Cells& first = *std::ranges::find(rows, header.size() + 1, &Cells::size);
  const bool numbered_names = Rises(names) && !IsValue(first[1]);
  if (header.size() == 2 && EndsInMeasure(first) && IsValue(first[1])) return false;
  if (first_line.starts_with('"') && IsDigits(names[0])) return true;
  if ((header.size() == 2 && EndsInMeasure(first)) || IsPath(rows)) return false;
  const bool counted =
      Rises(names) && ParseNumber(names.back()) <= static_cast<double>(names.size());
  return numbered_names || names.size() >= (counted ? kFewestCounted : kTooManyForChance);
}

// Whether the first of `rows` is a header, by the index column that the others start with.
bool IsAboveRowNames(std::span<const Cells> rows, std::span<const std::string_view> lines) {
  if (rows.size() < 2 || rows[0].size() < 2 || std::ranges::any_of(rows[0], IsValue)) return false;
  if (rows[0][0].empty())
    return rows[0].size() > 2 && !rows[0][1].empty() && !rows[1].empty() && IsDigits(rows[1][0]);
  const bool quoted = lines[0].starts_with('"');
  return (quoted || (rows.size() > 3 && !IsLikeTheRest(rows[0], rows))) && !rows[1].empty() &&
         IsDigits(rows[1][0]) && HasRowNames(rows[0], rows.subspan(1), lines[1]);
}

// Whether a row of unknown names is a header all the same.
bool StandsApart(const Cells& row, std::span<const Cells> others, char delimiter) {
  if (others.empty() || row.size() < 2 || std::ranges::any_of(row, IsValue)) return false;
  const size_t width = CommonWidth(others);
  // A title has fewer fields than the rows too, but not so many, nor such names.
  if (row.size() < width) {
    const bool many = row.size() > 2 && delimiter != ' ' && WordsAboveValues(row, others) >= 2;
    return many || (SoundsLikeHeader(row) && !IsLikeTheRest(row, others) &&
                    row[0].find(' ') == std::string::npos);
  }
  if (row.size() != width) return false;
  // The first field may be a word that the rows repeat.
  if (IsLikeTheRest(row, others))
    return row.size() > 2 && others.size() > 1 && WordsAboveValues(row, others) >= 2;
  if (SoundsLikeHeader(row)) return true;
  if (row.size() > 2 && std::ranges::any_of(row, IsWeightName)) return true;
  // A few lines typed by hand often mix names and numbers.
  if (delimiter == ' ' && others.size() < 3) return false;
  if (WordsAboveValues(row, others) > 0) return true;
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
  const std::optional<size_t> found =
      FindHeader(rows, [&](const Cells& row, std::span<const Cells> below) {
        return StandsApart(row, below, delimiter);
      });
  if (promised) {
    if (found && *found < line) return found;
    return line < std::min(rows.size(), kMaxTitleLines) ? line : 0;
  }
  if (!found || *found > line + 1) return std::nullopt;
  if (*found == line + 1) {  // Only a title can be as wide as the rows: among names it is an edge.
    const Cells& first_edge = rows[*found + 1];
    return first_edge.size() >= 2 && IsValue(first_edge[0]) ? found : std::nullopt;
  }
  const bool next_too = StandsApart(rows[*found + 1], rows.subspan(*found + 2), delimiter);
  return *found + (next_too ? 1 : 0);
}

bool StartsSigned(std::string_view line) {
  const size_t end = line.find_first_of(" \t,;");
  if (end == line.npos) return false;
  const std::optional<Op> verb = ParseVerb(line.substr(0, end));
  return IsSign(line.substr(0, end)) || (verb && !IsAboutPair(*verb));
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
  const bool commas_prevail = Support(lines, ',') * 2 > lines.size();
  const auto wins = [&](char delimiter) {
    const size_t support = Support(lines, delimiter);
    return support * 2 > lines.size() || (support > 0 && support >= spaces && !commas_prevail);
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

bool IsUnique(std::vector<std::string> values) {
  std::ranges::sort(values);
  return std::ranges::adjacent_find(values) == values.end();
}

bool Rises(const std::vector<std::string>& values) {
  const auto number = [](const std::string& value) { return ParseNumber(value).value_or(0); };
  return std::ranges::all_of(values, IsDigits) &&
         std::ranges::adjacent_find(values, std::greater_equal(), number) == values.end();
}

std::string DelimiterName(char delimiter) {
  const size_t known = std::string_view(" \t,;").find(delimiter);
  constexpr std::string_view kNames[] = {"spaces", "tabs", "commas", "semicolons"};
  return known == std::string_view::npos ? Quoted({&delimiter, 1}) : std::string(kNames[known]);
}

bool IsEmptyRecord(std::string_view line) { return line.find_first_not_of(" \t,;\"") == line.npos; }

TableLines FindTableLines(std::span<const std::string_view> sample, const InputOptions& options) {
  TableLines table;
  for (size_t i = 0; i < sample.size(); ++i) {
    if (options.comments != false && IsComment(sample[i])) {
      if (table.lines.empty()) table.comment = sample[i];
    } else if (!IsEmptyRecord(sample[i]) && !IsFence(sample[i])) {
      table.lines.push_back(sample[i]);
      table.positions.push_back(i);
    }
  }
  return table;
}

bool IsNeo4jHeader(const Cells& row) {
  return std::ranges::count(row, "_start") > 0 && std::ranges::count(row, "_end") > 0;
}

bool IsLikeTheRest(const Cells& row, std::span<const Cells> others) {
  return row.size() >= 2 && (RecursAsId(row[0], row, others) || RecursAsId(row[1], row, others));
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
  shape.starts_signed = !lines.empty() && StartsSigned(lines[0]);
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
    shape.names_are_numbers = seek_header && IsNumberedHeader(shape.records);
    if (shape.names_are_numbers || (seek_header && IsAboveRowNames(shape.records, lines))) {
      shape.header_line = 0;
    } else if (seek_header) {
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
  const bool one_short = shape.header_line && shape.width == shape.names.size() + 1;
  if (one_short && (shape.names_are_numbers ||
                    HasRowNames(shape.names, shape.records, lines[*shape.header_line + 1]))) {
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
