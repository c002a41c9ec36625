#include "files/table_doubts.h"

#include <algorithm>
#include <iterator>
#include <set>
#include <vector>

#include "base/text.h"
#include "decode/field_names.h"
#include "decode/times.h"
#include "decode/words.h"

namespace linkcast {
namespace {

using Values = std::vector<std::string>;
using CellSpan = std::span<const std::string>;
using ValueSet = std::set<std::string>;

// Fewer rows than this show no pattern.
constexpr size_t kFewestRows = 3;
// By chance, a few rows of small numbers often count up.
constexpr size_t kFewestCountingRows = 5;
constexpr size_t kFewestRisingRows = 20;

ValueSet Distinct(const Values& values) { return {values.begin(), values.end()}; }

size_t CountShared(const ValueSet& a, const ValueSet& b) {
  return std::ranges::count_if(a, [&](const std::string& value) { return b.contains(value); });
}

template <typename Test>
bool AllAre(const Values& values, Test test) {
  return !values.empty() && std::ranges::all_of(values, [&](const std::string& value) {
    return static_cast<bool>(test(value));
  });
}

// Whether all the fields from column `first` on are so.
template <typename Test>
bool AllCellsAre(const TableShape& shape, size_t first, Test test) {
  return std::ranges::all_of(shape.records, [&](const Cells& row) {
    return row.size() <= first || AllAre(Values(row.begin() + first, row.end()), test);
  });
}

double Largest(const Values& numbers) {
  const auto number = [](const std::string& text) { return ParseNumber(text).value_or(0); };
  return number(std::ranges::max(numbers, {}, number));
}

bool IsPlainNumber(std::string_view text) { return IsDigits(text) && !LooksLikeTime(text); }

bool HasEvenRows(const TableShape& shape) {
  return std::ranges::all_of(shape.records,
                             [&](const Cells& row) { return row.size() == shape.width; });
}

// Whether the rows' labels repeat the header's names. pandas numbers both in any table, so there
// the table must be square too, with zeros on its diagonal.
bool IsLabelledBothWays(const TableShape& shape) {
  const Cells& names = shape.names;
  const std::vector<Cells>& rows = shape.records;
  if (names.size() != shape.width || names[1] != rows[0][0] || names[2] != rows[1][0]) return false;
  return !shape.names_are_numbers ||
         (rows.size() + 1 == shape.width && IsFalse(rows[0][1]) && IsFalse(rows[1][2]));
}

// The header, or the first row, which may be a header that was not recognised.
const Cells& TopRow(const TableShape& shape) {
  return shape.names.empty() && !shape.records.empty() ? shape.records[0] : shape.names;
}

// Whether the top row lists the names that the others start with, whatever marks their cells hold.
bool IsCrossTable(const TableShape& shape) {
  const Cells& top = TopRow(shape);
  const Values labels = Column(shape, 0);
  if (top.size() <= kFewestRows || labels.size() + 1 < top.size() || ParseNumber(top[1]))
    return false;
  const CellSpan names = CellSpan(top).subspan(1);
  // An adjacency list may start with a node that has all the others, but its cells are nodes.
  const auto holds_label = [&](const Cells& row) {
    return !row.empty() && std::find_first_of(row.begin() + 1, row.end(), labels.begin(),
                                              labels.end()) != row.end();
  };
  const bool is_list = std::any_of(shape.records.begin() + 1, shape.records.end(), holds_label);
  return !is_list && shape.records.size() <= top.size() &&
         std::ranges::equal(names, CellSpan(labels).last(names.size()));
}

// A triangle of a matrix, or a whole one under its size.
bool IsRaggedBits(const TableShape& shape) {
  const auto is_bits = [](const Cells& row) {
    return std::ranges::all_of(row,
                               [](const std::string& cell) { return cell == "0" || cell == "1"; });
  };
  return shape.records.size() > kFewestRows && shape.records[0].size() == 1 &&
         shape.records.back().size() >= kFewestRows &&
         std::all_of(shape.records.begin() + 1, shape.records.end(), is_bits);
}

bool IsMatrix(const TableShape& shape) {
  if (IsCrossTable(shape) || IsRaggedBits(shape)) return true;
  const std::vector<Cells>& rows = shape.records;
  if (rows.size() < kFewestRows || shape.width < kFewestRows || !HasEvenRows(shape) ||
      !AllCellsAre(shape, 1, ParseNumber)) {
    return false;
  }
  if (IsLabelledBothWays(shape)) return true;
  if (std::ranges::any_of(shape.names, SoundsLikeColumn)) return false;

  // The first column may hold labels, so it is left out.
  const size_t cells = rows.size() * (shape.width - 1);
  size_t zeros = 0;
  size_t ones = 0;
  bool zero_diagonal = shape.names.empty() && rows.size() == shape.width;
  for (size_t i = 0; i < rows.size(); ++i) {
    for (size_t j = 1; j < shape.width; ++j) {
      zeros += ParseNumber(rows[i][j]) == 0.0 ? 1 : 0;
      ones += ParseNumber(rows[i][j]) == 1.0 ? 1 : 0;
    }
    zero_diagonal = zero_diagonal && ParseNumber(rows[i][i]) == 0.0;
  }
  if (zero_diagonal || (zeros > 0 && zeros + ones == cells)) return true;
  // Wide and sparse, with few distinct values where the targets would be.
  constexpr size_t kWide = 8;
  return shape.width >= kWide && zeros * 2 > cells &&
         Distinct(Column(shape, 1)).size() * 2 <= rows.size();
}

// All the sources in one row and all the targets in the next, as in PyTorch Geometric.
bool IsTransposed(const TableShape& shape) {
  constexpr size_t kWiderThanAnEdge = 4;
  return shape.records.size() == 2 && shape.width >= kWiderThanAnEdge && HasEvenRows(shape) &&
         (shape.names.empty() || IsDigits(shape.names.back())) &&
         AllCellsAre(shape, 0, IsPlainNumber);
}

// How the cells of a table without a header fall into the first two columns and the rest.
struct CellCensus {
  explicit CellCensus(const TableShape& shape) {
    for (const Cells& row : shape.records) {
      // NetworkX's attributes, or a remark, end the row.
      const auto ends_row = [](const std::string& cell) {
        return cell.starts_with('{') || IsComment(cell);
      };
      const size_t width = std::ranges::find_if(row, ends_row) - row.begin();
      widths.insert(width);
      for (size_t i = 0; i < width; ++i) (i < 2 ? ids : extras).insert(row[i]);
      extra_cells += std::max<size_t>(width, 2) - 2;
    }
  }

  std::set<size_t> widths;
  ValueSet ids;
  ValueSet extras;
  size_t extra_cells = 0;
};

// Rows of a node and its neighbours. The signs are that each node heads one row, that the rows
// differ in width, and that the later columns hold nodes. Weights and labels repeat a few values.
bool IsAdjacencyList(const TableShape& shape) {
  constexpr size_t kManyValues = 20;
  constexpr size_t kMostWidthsOfEdges = 3;  // With a weight, a time, or neither.
  constexpr size_t kWidestEdge = 4;
  if (!shape.names.empty() || shape.records.size() < 2) return false;
  const CellCensus census(shape);
  if (census.extras.empty()) return false;
  const size_t recurring = CountShared(census.extras, census.ids);
  const bool mostly_recur = recurring * 2 > std::min(census.extras.size(), kManyValues);
  const bool varied = census.extras.size() > std::min(census.extra_cells / 2, kManyValues);
  const bool one_row_each = IsUnique(Column(shape, 0));
  const bool numbers = AllCellsAre(shape, 0, IsDigits);

  if (census.widths.size() > kMostWidthsOfEdges)
    return (recurring > 0 || AllCellsAre(shape, 1, IsDigits)) && (varied || one_row_each);
  if (census.widths.size() > 1) return one_row_each && mostly_recur;
  if (shape.records.size() < kFewestRows) return false;
  if (numbers) {
    return shape.width > kWidestEdge && one_row_each && varied && recurring > 0 &&
           AllCellsAre(shape, 2, IsPlainNumber);
  }
  if (ParseNumber(*census.extras.begin())) return false;
  const bool ends_overlap = CountShared(Distinct(Column(shape, 0)), Distinct(Column(shape, 1))) > 0;
  const auto as_long = [&](const std::string& cell) {
    return cell.size() == shape.records[0][0].size();
  };
  const bool all_codes =
      census.extras.size() == census.extra_cells && AllCellsAre(shape, 0, as_long);
  return all_codes || (one_row_each && mostly_recur && ends_overlap);
}

// As "user,friend1,friend2,friend3", or "node neighbours" above rows of many widths.
bool HasHeaderOfLists(const TableShape& shape) {
  const Cells& top = TopRow(shape);
  if (top.size() < 2 || !NamesNeighbors(top.back()) || !IsUnique(Column(shape, 0))) return false;
  if (top.size() == 2) {
    return top[1].ends_with('s') &&
           std::ranges::any_of(shape.records, [](const Cells& row) { return row.size() > 2; }) &&
           !HasEvenRows(shape);
  }
  const auto is_numbered = [&](const std::string& name) {
    return NamesNeighbors(name) && IsDigit(name.back());
  };
  // "id,friend1,friend2" is an edge and its row's id, unless some rows have only one friend.
  return std::ranges::count_if(top, is_numbered) >= (HasEvenRows(shape) ? 3 : 2);
}

// As "id,name", which comes beside the file of edges.
bool IsNodeTable(const TableShape& shape) {
  const Cells& names = shape.names;
  const std::vector<std::string_view> views(names.begin(), names.end());
  return names.size() >= 2 && !GuessRoles(views, /*blocks=*/true).target &&
         IsUnique(Column(shape, 0)) &&
         IsAmong({{"id", "nodeid", "userid"}}, NormalName(names[0])) &&
         IsAmong({{"label", "name", "screenname", "title", "username"}}, NormalName(names[1])) &&
         std::ranges::none_of(CellSpan(names).subspan(2), SoundsLikeColumn);
}

class EndsJudge {
 public:
  EndsJudge(const TableShape& shape, const LineLayout& layout)
      : shape_(shape),
        layout_(layout),
        sources_(Column(shape, layout.source)),
        targets_(Column(shape, layout.target)) {}

  // A cell of the target's column that is a list of nodes.
  std::optional<std::string> FindList() const {
    const ValueSet nodes = Distinct(sources_);
    const auto with_colon = [](const std::string& id) { return id.ends_with(':'); };
    if (sources_.size() > 1 && AllAre(sources_, with_colon)) return sources_[0];
    for (const char separator : {',', ';', '|', ' '}) {
      const auto has_it = [&](const std::string& id) { return id.find(separator) != id.npos; };
      if (std::ranges::any_of(sources_, has_it)) continue;
      for (const std::string& cell : targets_) {
        if (has_it(cell) && IsList(cell, separator, nodes)) return cell;
      }
    }
    return std::nullopt;
  }

  // Such as "column 1 holds row numbers".
  std::optional<std::string> FindOddEnd() const {
    for (const size_t end : {layout_.source, layout_.target}) {
      const size_t other = end == layout_.source ? layout_.target : layout_.source;
      if (const std::string_view what = WhatEndHolds(end, other); !what.empty()) {
        return fmt::format("{} was read as an end, but holds {} such as {}", NameOf(end), what,
                           Quoted(Column(shape_, end)[0]));
      }
    }
    if (const std::vector<size_t> spare = SpareColumns();
        !spare.empty() && TargetsPairWith(spare[0])) {
      return fmt::format("{} was read as an end, but the ids of {} turn up in {} instead",
                         NameOf(layout_.source), NameOf(layout_.target), NameOf(spare[0]));
    }
    // Nodes turn up at both ends. If the two columns share none but a third does, that is an end.
    const ValueSet sources = Distinct(sources_);
    const ValueSet targets = Distinct(targets_);
    if (sources_.size() < kFewestRows || CountShared(sources, targets) > 0) return std::nullopt;
    for (const size_t column : SpareColumns()) {
      const Values values = Column(shape_, column);
      const ValueSet distinct = Distinct(values);
      const size_t shared =
          std::max(CountShared(distinct, sources), CountShared(distinct, targets));
      if (shared < 2 || AllAre(values, ParseNumber) || IsCopy(column)) continue;
      return fmt::format(
          "{} and {} were read as the ends and share no id, but {} shares ids with one of them",
          NameOf(layout_.source), NameOf(layout_.target), NameOf(column));
    }
    return std::nullopt;
  }

  // Spreadsheets keep 15 digits of a number, and write zeros for the rest.
  std::optional<std::string> FindCutId() const {
    constexpr size_t kKeptDigits = 15;
    ValueSet long_ids;
    for (const Values* ids : {&sources_, &targets_}) {
      std::ranges::copy_if(
          *ids, std::inserter(long_ids, long_ids.end()),
          [](const std::string& id) { return id.size() > kKeptDigits + 1 && IsDigits(id); });
    }
    const auto is_cut = [](const std::string& id) {
      return id.find_first_not_of('0', kKeptDigits) == id.npos;
    };
    if (long_ids.size() < kFewestRows || !std::ranges::all_of(long_ids, is_cut))
      return std::nullopt;
    return *long_ids.begin();
  }

 private:
  // Whether the sources are unlike the targets, while `column` holds numbers just like those.
  // Weights may share values with ids too, but are fewer or smaller.
  bool TargetsPairWith(size_t column) const {
    constexpr size_t kFewestValues = 10;
    const Values rivals = Column(shape_, column);
    if (!AllAre(targets_, IsDigits) || !AllAre(rivals, IsDigits)) return false;
    const ValueSet sources = Distinct(sources_);
    const ValueSet targets = Distinct(targets_);
    const ValueSet others = Distinct(rivals);
    const size_t shared = CountShared(targets, others);
    const bool strangers = sources.size() >= kFewestValues &&
                           CountShared(sources, targets) * 4 < std::min(sources.size(), shared);
    // The layers of a multiplex network are few, and each has a node many times over.
    const bool layers = sources.size() < kFewestValues && RepeatsManyPairs();
    return (strangers || layers) && shared >= kFewestValues &&
           shared * 4 >= std::max(targets.size(), others.size()) &&
           Largest(rivals) * 2 >= Largest(targets_);
  }

  bool RepeatsManyPairs() const {
    const size_t rows = std::min(sources_.size(), targets_.size());
    std::set<std::pair<std::string_view, std::string_view>> pairs;
    for (size_t i = 0; i < rows; ++i) pairs.emplace(sources_[i], targets_[i]);
    return pairs.size() * 5 <= rows * 4;
  }

  bool IsList(std::string_view cell, char separator, const ValueSet& nodes) const {
    if (cell.starts_with('[') && cell.ends_with(']')) return true;
    if (cell.starts_with('{') && cell.ends_with('}')) return true;  // An array of PostgreSQL.
    Values items;
    while (!cell.empty()) {
      const std::string_view item = cell.substr(0, cell.find(separator));
      items.emplace_back(TrimBlanks(item));
      cell.remove_prefix(std::min(cell.size(), item.size() + 1));
    }
    if (items.size() < 2 || nodes.size() < sources_.size()) return false;
    const auto is_node = [&](const std::string& item) { return nodes.contains(item); };
    const auto like_a_node = [&](const std::string& item) {
      return IsDigits(sources_[0]) ? IsDigits(item) : item.size() == sources_[0].size();
    };
    const bool named = layout_.target < shape_.names.size() &&
                       NamesNeighbors(shape_.names[layout_.target]) &&
                       shape_.names[layout_.target].ends_with('s');
    return AllAre(items, is_node) || ((items.size() > 2 || named) && AllAre(items, like_a_node)) ||
           (separator != ' ' && std::ranges::any_of(items, is_node) && !layout_.float_ids);
  }

  std::vector<size_t> SpareColumns() const {
    std::vector<size_t> spare;
    for (size_t column = 0; column < shape_.width; ++column) {
      const bool used = column == layout_.source || column == layout_.target ||
                        column == layout_.op || column == layout_.key || column == layout_.time;
      const bool weight = column < shape_.names.size() && IsWeightName(shape_.names[column]);
      if (!used && !weight) spare.push_back(column);
    }
    return spare;
  }

  bool IsCopy(size_t column) const {
    const Values values = Column(shape_, column);
    return values == sources_ || values == targets_;
  }

  std::string_view WhatEndHolds(size_t end, size_t other_end) const {
    const Values values = Column(shape_, end);
    const Values others = Column(shape_, other_end);
    const std::string name = end < shape_.names.size() ? NormalName(shape_.names[end]) : "";
    if (IsAmong({{"weight", "rating", "score"}}, name) && AllAre(values, ParseNumber))
      return "weights";
    const auto is_flag = [](const std::string& id) {
      return id.size() > 3 && (IsTrue(id) || IsFalse(id));
    };
    if (AllAre(values, is_flag)) return "flags";
    const auto is_date = [](const std::string& id) {
      return !ParseNumber(id) &&
             (LooksLikeTime(id) || (id.size() >= 8 && ParseUnambiguousDate(id)));
    };
    if (AllAre(values, is_date) && !AllAre(others, is_date)) return "times";
    const auto is_arrow = [](const std::string& id) {
      return id.find_first_not_of("-<>=") == id.npos;
    };
    if (AllAre(values, is_arrow)) return "arrows";

    // The rest need a column that would make a better end.
    const std::vector<size_t> spare = SpareColumns();
    if (spare.empty() || values.size() < kFewestRows) return "";
    if (AllAre(values, ParseOp) && !AllAre(others, ParseOp)) return "operations";
    const Values rival = Column(shape_, spare[0]);
    const bool numbers = AllAre(others, IsDigits);
    const bool alike =
        numbers ? AllAre(rival, IsDigits)
                : !rival.empty() && !AllAre(rival, ParseNumber) && !AllAre(others, ParseNumber);
    if (!alike || Distinct(rival).size() < 2) return "";
    if (AllAre(values, LooksLikeTime) && !AllAre(others, LooksLikeTime) && IsSpan(values))
      return "times";
    const auto reversed = [](const Values& all) { return Values(all.rbegin(), all.rend()); };
    if (end == layout_.source && (IsRowNumbers(values, others, rival) ||
                                  IsRowNumbers(reversed(values), reversed(others), rival)))
      return "row numbers";
    const ValueSet distinct = Distinct(values);
    const bool few = distinct.size() == 1 || (distinct.size() * 5 <= Distinct(rival).size());
    const bool words =
        !AllAre(values, ParseNumber) && few && CountShared(distinct, Distinct(others)) == 0;
    // Among names, the first column may be one user's own id.
    return words && (numbers || end == layout_.target) ? "a few repeated words" : "";
  }

  // Ten-digit ids look like times one by one, but spread over a century.
  static bool IsSpan(const Values& times) {
    constexpr int64_t kThirtyYearsMs = int64_t{30} * 365 * 86'400'000;
    const auto [first, last] =
        std::ranges::minmax(times, {}, [](const std::string& time) { return ParseTime(time); });
    return *ParseTime(last) - *ParseTime(first) < kThirtyYearsMs;
  }

  // `second` and `third` are the columns that would be the ends instead.
  static bool IsRowNumbers(const Values& first, const Values& second, const Values& third) {
    if (!Rises(first)) return false;
    if (!AllAre(second, IsDigits)) return true;
    const auto number = [](const std::string& text) { return ParseNumber(text).value_or(0); };
    const bool counts =
        number(first.back()) - number(first[0]) + 1 == static_cast<double>(first.size());
    if (first.size() < (counts ? kFewestCountingRows : kFewestRisingRows)) return false;
    // A weighted path or tree also has each source once, but its weights are smaller or fewer than
    // its ids.
    const bool path = second.size() > 1 &&
                      std::equal(first.begin() + 1, first.end(), second.begin(), second.end() - 1);
    return !path && Largest(third) * 2 >= Largest(second) &&
           Distinct(third).size() * 2 >= Distinct(second).size();
  }

  std::string NameOf(size_t column) const {
    return column < shape_.names.size() && !shape_.names[column].empty()
               ? Quoted(shape_.names[column])
               : fmt::format("column {}", column + 1);
  }

  const TableShape& shape_;
  const LineLayout& layout_;
  const Values sources_;
  const Values targets_;
};

bool EndsAreNamed(const InputOptions& options) {
  return !options.source_field.empty() && !options.target_field.empty();
}

constexpr std::string_view kOrEdges =
    "or name the ends with --source-field and --target-field if each row is one edge";

}  // namespace

bool IsMetis(const TableShape& shape) {
  const std::vector<Cells>& rows = shape.records;
  if (!shape.names.empty() || rows.size() <= kFewestRows || rows[0].size() < 2 ||
      rows[0].size() > 4 || !AllCellsAre(shape, 0, IsDigits)) {
    return false;
  }
  // Each link is listed by both its nodes, as far as the sample reaches.
  const double nodes = ParseNumber(rows[0][0]).value_or(0);
  size_t checked = 0;
  for (size_t node = 1; node < rows.size(); ++node) {
    for (const std::string& cell : rows[node]) {
      const double neighbor = ParseNumber(cell).value_or(0);
      if (neighbor < 1 || neighbor > nodes || neighbor == static_cast<double>(node)) return false;
      if (neighbor >= static_cast<double>(rows.size())) continue;
      const Cells& theirs = rows[static_cast<size_t>(neighbor)];
      if (std::ranges::find(theirs, std::to_string(node)) == theirs.end()) return false;
      ++checked;
    }
  }
  const bool whole = nodes == static_cast<double>(rows.size() - 1);
  return nodes >= static_cast<double>(rows.size() - 1) && checked > kFewestRows &&
         (!whole || ParseNumber(rows[0][1]) == static_cast<double>(checked) / 2);
}

std::optional<std::string> DoubtShape(const TableShape& shape, const InputOptions& options) {
  if (EndsAreNamed(options) || shape.starts_signed) return std::nullopt;
  if (IsMetis(shape)) return fmt::format("{}, {}", kMetisWarning, kOrEdges);
  if (IsMatrix(shape)) {
    return fmt::format(
        "this looks like an adjacency matrix, which is not supported, and not an edge list; export "
        "a row for each edge, {}",
        kOrEdges);
  }
  if (IsTransposed(shape)) {
    return fmt::format(
        "two long rows look like all the sources above all the targets (an edge_index), not an "
        "edge list; transpose the table, {}",
        kOrEdges);
  }
  if (IsNodeTable(shape)) {
    return fmt::format("{} and {} look like a table of nodes; give the file of their edges, {}",
                       Quoted(shape.names[0]), Quoted(shape.names[1]), kOrEdges);
  }
  if (!IsAdjacencyList(shape) && !HasHeaderOfLists(shape)) return std::nullopt;
  return fmt::format(
      "the rows look like a node and its neighbours, but only two ids of each are read; pass "
      "--format adjacency, {}",
      kOrEdges);
}

std::optional<std::string> DoubtEnds(const TableShape& shape, const LineLayout& layout,
                                     const InputOptions& options) {
  const EndsJudge judge(shape, layout);
  if (const std::optional<std::string> list = layout.exact_ids ? std::nullopt : judge.FindList()) {
    return fmt::format(
        "{} looks like part of an adjacency list, but was read as one id; pass --format adjacency, "
        "or --format edges if it is one",
        Quoted(*list));
  }
  if (const std::optional<std::string> id = layout.exact_ids ? std::nullopt : judge.FindCutId()) {
    return fmt::format(
        "long ids such as {} all end in zeros, as when a spreadsheet has rounded them, so "
        "different nodes may have become one; export the ids as text, or pass --format edges to "
        "keep them",
        Quoted(*id));
  }
  if (EndsAreNamed(options) || shape.starts_signed) return std::nullopt;
  const std::vector<std::string_view> names(shape.names.begin(), shape.names.end());
  if (GuessRoles(names, options.blocks).target && shape.width <= names.size()) return std::nullopt;
  if (!names.empty() && shape.width == names.size() + 1 && IsUnique(Column(shape, 0)) &&
      shape.records.size() >= kFewestRows && AllAre(Column(shape, names.size()), IsPlainNumber)) {
    return "the header is one name short, so the first column may be row names, as R writes them; "
           "give the ends' numbers from 1 with --source-field and --target-field";
  }
  const std::optional<std::string> odd = judge.FindOddEnd();
  if (!odd) return std::nullopt;
  return *odd + "; name the two ends with --source-field and --target-field";
}

}  // namespace linkcast
