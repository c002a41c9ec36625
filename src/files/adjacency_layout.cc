#include "files/adjacency_layout.h"

#include <algorithm>

#include "base/text.h"
#include "decode/field_names.h"
#include "decode/float_ids.h"
#include "decode/times.h"
#include "files/adjacency_columns.h"
#include "files/table_doubts.h"
#include "files/table_header.h"

namespace linkcast {
namespace {

// Rows of any width are nodes here, so a header shows only by its names, or as words above numbers.
// Any rows above it are a title.
std::optional<size_t> FindListHeader(std::span<const Cells> rows, const InputOptions& options) {
  constexpr size_t kMostTitleRows = 5;
  if (rows.empty() || options.header == false) return std::nullopt;
  const auto starts_with_number = [](const Cells& row) {
    return !row.empty() && ParseNumber(row[0]);
  };
  const size_t words = std::ranges::find_if(rows, starts_with_number) - rows.begin();
  const bool numbers_follow = std::ranges::count_if(rows, starts_with_number) * 2 >
                              std::ssize(rows) - std::min<ptrdiff_t>(words, kMostTitleRows);
  if (words > 0 && words <= kMostTitleRows && numbers_follow &&
      !std::ranges::any_of(rows[words - 1], IsDigits))
    return words - 1;

  for (size_t i = 0; i < std::min(rows.size(), kMostTitleRows); ++i) {
    const std::vector<std::string_view> names(rows[i].begin(), rows[i].end());
    const bool known = SoundsLikeHeader(rows[i]) ||
                       (GuessRoles(names, options.blocks).target && names[0].size() > 1);
    if (known && !IsLikeTheRest(rows[i], rows)) return i;
    if (IsLikeTheRest(rows[i], rows)) break;
  }
  const auto is_name = [](const std::string& field) {
    return !field.empty() && !ColumnNumber(field);
  };
  const bool promised =
      options.header || is_name(options.source_field) || is_name(options.target_field);
  return promised ? std::optional<size_t>(0) : std::nullopt;
}

}  // namespace

absl::StatusOr<AdjacencyFileLayout> InferAdjacencyLayout(
    std::span<const std::string_view> first_lines, const InputOptions& options,
    WarningList& warnings) {
  const TableLines table = FindTableLines(first_lines, options);
  InputOptions of_shape = options;
  of_shape.header = false;
  ASSIGN_OR_RETURN(TableShape shape, FindShape(table.lines, {}, of_shape));
  if (IsMetis(shape)) warnings.Raise("shape", std::string(kMetisWarning));

  AdjacencyFileLayout layout{.parser = {.delimiter = shape.delimiter}};
  if (const std::optional<size_t> header = FindListHeader(shape.records, options)) {
    shape.names = shape.records[*header];
    shape.records.erase(shape.records.begin(), shape.records.begin() + *header + 1);
    layout.skip_lines = table.positions[*header] + 1;
  }

  ASSIGN_OR_RETURN(layout.parser.columns, ChooseAdjacencyColumns(shape, options));
  const AdjacencyColumns& columns = layout.parser.columns;
  const std::optional<std::string> doubt = DoubtAdjacencyColumns(shape, columns, options);
  if (doubt && std::ranges::none_of(table.lines, HasListMark)) warnings.Raise("shape", *doubt);

  // What the nodes' own ids contain cannot be a separator.
  const std::vector<std::string> nodes = Column(shape, columns.node);
  layout.parser.integer_ids =
      !nodes.empty() && std::ranges::all_of(nodes, [](const std::string& id) {
        return IsDigits(id) || ParseFloatId(id).form != FloatId::kNone;
      });
  const bool one_cell =
      columns.lists.size() == 1 || std::ranges::all_of(shape.records, [&](const Cells& row) {
        return row.size() <= columns.node + 2;
      });
  std::erase_if(layout.parser.separators.append(one_cell ? " " : ""), [&](char c) {
    return std::ranges::any_of(nodes, [&](const std::string& id) {
      return id.find(c) != id.npos && id.find(": ") == id.npos;
    });
  });
  layout.description = fmt::format(
      "adjacency list separated by {}, {}", DelimiterName(shape.delimiter),
      layout.skip_lines > 0 ? fmt::format("header on line {}", layout.skip_lines) : "no header");
  if (!columns.lists.empty() && std::max(columns.node, columns.lists[0]) < shape.names.size()) {
    layout.description += fmt::format(
        "; node {}, neighbours {}{}", Quoted(shape.names[columns.node]),
        Quoted(shape.names[columns.lists[0]]), columns.lists.size() > 1 ? " and the like" : "");
  }
  return layout;
}

}  // namespace linkcast
