#include "files/adjacency_columns.h"

#include <algorithm>
#include <set>
#include <vector>

#include "base/text.h"
#include "decode/field_names.h"
#include "decode/float_ids.h"
#include "decode/times.h"
#include "decode/words.h"

namespace linkcast {
namespace {

absl::StatusOr<std::optional<size_t>> NamedColumn(const TableShape& shape, std::string_view flag,
                                                  const std::string& field) {
  if (field.empty()) return std::nullopt;
  if (const std::optional<size_t> column = FindColumn(shape.names, field)) return column;
  return InvalidArgument("{} {} is no column's name; give its number from 1", flag, Quoted(field));
}

// One column such as "friends", or several such as "friend1" and "friend2".
absl::StatusOr<std::vector<size_t>> FindListColumns(const Cells& names,
                                                    std::optional<size_t> node) {
  const std::vector<std::string_view> views(names.begin(), names.end());
  const FieldRoles roles = GuessRoles(views, /*blocks=*/false);
  std::vector<size_t> lists;
  for (size_t column = 0; column < names.size(); ++column) {
    if (column == node || column == roles.source || !NamesNeighbors(names[column])) continue;
    if (!lists.empty() && WordsOf(names[column]) != WordsOf(names[lists[0]])) {
      return InvalidArgument("{} and {} may each be the neighbours; name one with --target-field",
                             Quoted(names[lists[0]]), Quoted(names[column]));
    }
    lists.push_back(column);
  }
  if (lists.size() == names.size()) lists.clear();  // One of them has to be the node.
  return lists;
}

// Among the other columns, the one that is named like a node's id, or else the first.
absl::StatusOr<size_t> FindNodeColumn(const Cells& names, const std::vector<size_t>& lists) {
  static constexpr std::string_view kNodeNames[] = {"account", "accountid", "id",       "node",
                                                    "nodeid",  "source",    "sourceid", "uid",
                                                    "user",    "userid"};
  const auto is_list = [&](size_t column) { return std::ranges::binary_search(lists, column); };
  std::optional<size_t> named;
  for (size_t column = 0; column < names.size() && !lists.empty(); ++column) {
    if (is_list(column) || !IsAmong(kNodeNames, NormalName(names[column]))) continue;
    if (named) {
      return InvalidArgument("{} and {} may each be the node; name one with --source-field",
                             Quoted(names[*named]), Quoted(names[column]));
    }
    named = column;
  }
  const bool has_index = names.size() > 2 && names[0].empty();
  size_t first = has_index ? 1 : 0;
  while (is_list(first)) ++first;
  return named.value_or(first);
}

bool HoldsList(std::string_view cell) {
  return cell.find_first_of(",;|") != cell.npos || cell.starts_with('[');
}

bool IsIntegerId(std::string_view id) {
  return IsDigits(id.substr(id.starts_with('-') ? 1 : 0)) ||
         ParseFloatId(id).form != FloatId::kNone;
}

class AdjacencyJudge {
 public:
  AdjacencyJudge(const TableShape& shape, const AdjacencyColumns& columns)
      : shape_(shape), node_(columns.node), nodes_(Column(shape, columns.node)) {
    for (const Cells& row : shape.records) {
      for (size_t column = 0; column < row.size(); ++column) {
        if (IsMissing(row[column])) continue;
        (columns.HoldsNeighbors(column) ? cells_ : other_cells_).emplace_back(column, row[column]);
      }
    }
  }

  // The lists stand in a column that is not read as neighbours.
  std::optional<std::string> FindSwap() const {
    std::set<std::string_view> neighbors;
    for (const auto& [column, cell] : cells_) neighbors.insert(cell);
    if (std::ranges::any_of(neighbors, HoldsList)) return std::nullopt;
    neighbors.insert(nodes_.begin(), nodes_.end());
    for (const auto& [column, cell] : other_cells_) {
      const std::string_view item = cell.substr(0, cell.find_first_of(",;|"));
      if (HoldsList(cell) && (neighbors.contains(item) || (column == node_ && IsDigits(item)) ||
                              cell.ends_with(']'))) {
        return fmt::format("{} in column {} looks like a list, but was not read as one",
                           Quoted(cell), column + 1);
      }
    }
    return std::nullopt;
  }

  // Something that is read as a neighbour, and is unlike the others.
  std::optional<std::string> FindStranger() const {
    const auto list = std::ranges::find_if(cells_, HoldsList, &Cell::second);
    const bool integers = std::ranges::all_of(nodes_, IsIntegerId) &&
                          std::ranges::any_of(cells_, StartsWithDigit, &Cell::second);
    for (const auto& [column, cell] : cells_) {
      const bool beside_list =
          list != cells_.end() && column != list->first && shape_.delimiter != ' ';
      const bool odd = list == cells_.end() && integers && !IsIntegerId(cell) && IsOneWord(cell);
      if (beside_list || odd || IsOtherColumn(column)) {
        return fmt::format("{} in column {} was read as a neighbour, but is unlike the others",
                           Quoted(cell), column + 1);
      }
    }
    return std::nullopt;
  }

  // Each node is followed by the number of its neighbours.
  bool HasDegrees() const {
    constexpr size_t kFewestRows = 3;
    const auto counts_rest = [&](const Cells& row) {
      return row.size() > node_ + 1 && row[node_ + 1] == std::to_string(row.size() - node_ - 2);
    };
    return shape_.records.size() >= kFewestRows && std::ranges::all_of(shape_.records, counts_rest);
  }

 private:
  using Cell = std::pair<size_t, std::string_view>;

  static bool StartsWithDigit(std::string_view cell) { return IsDigit(cell[0]); }
  static bool IsOneWord(std::string_view cell) { return cell.find(' ') == cell.npos; }

  // By its name, or by a value that every row repeats.
  bool IsOtherColumn(size_t column) const {
    if (column <= node_ + 1 || column >= shape_.names.size()) return false;
    const std::string& name = shape_.names[column];
    if (NamesNeighbors(name)) return false;
    const std::vector<std::string> values = Column(shape_, column);
    return IsWeightName(name) || SoundsLikeTime(name) ||
           (values.size() > 2 && std::ranges::count(values, values[0]) == std::ssize(nodes_));
  }

  const TableShape& shape_;
  const size_t node_;
  const std::vector<std::string> nodes_;
  std::vector<Cell> cells_;  // Those that are read as neighbours.
  std::vector<Cell> other_cells_;
};

}  // namespace

absl::StatusOr<AdjacencyColumns> ChooseAdjacencyColumns(const TableShape& shape,
                                                        const InputOptions& options) {
  ASSIGN_OR_RETURN(const auto node, NamedColumn(shape, "--source-field", options.source_field));
  ASSIGN_OR_RETURN(const auto list, NamedColumn(shape, "--target-field", options.target_field));
  if (node && node == list) {
    return InvalidArgument("--source-field and --target-field name the same column");
  }
  AdjacencyColumns columns;
  if (list) {
    columns.lists = {*list};
  } else {
    ASSIGN_OR_RETURN(columns.lists, FindListColumns(shape.names, node));
  }
  ASSIGN_OR_RETURN(columns.node, node ? absl::StatusOr<size_t>(*node)
                                      : FindNodeColumn(shape.names, columns.lists));
  // If the lists are all the columns after the node, a row may run on past the header's last name.
  const bool are_the_rest = !columns.lists.empty() && columns.lists[0] == columns.node + 1 &&
                            columns.lists[0] + columns.lists.size() == shape.names.size();
  if (!list && are_the_rest) columns.lists.clear();
  return columns;
}

std::optional<std::string> DoubtAdjacencyColumns(const TableShape& shape,
                                                 const AdjacencyColumns& columns,
                                                 const InputOptions& options) {
  if (!options.target_field.empty()) return std::nullopt;
  const AdjacencyJudge judge(shape, columns);
  if (judge.HasDegrees()) {
    return "each node is followed by the number of its neighbours, which was read as one of them; "
           "take that column out";
  }
  const bool of_followers = shape.names.size() > 1 &&
                            columns.HoldsNeighbors(shape.names.size() - 1) &&
                            HasWord({{"followers"}}, shape.names.back());
  if (of_followers && options.edges != EdgeMode::kUndirected) {
    return "each node was read as following its list, which is of its followers; export whom each "
           "follows, or name the list with --target-field to keep it so";
  }
  std::optional<std::string> doubt = judge.FindSwap();
  if (!doubt) doubt = judge.FindStranger();
  if (!doubt) return std::nullopt;
  return *doubt +
         "; name the node and its list with --source-field and --target-field, or take the other "
         "columns out";
}

}  // namespace linkcast
