#include "files/adjacency_layout.h"

#include <algorithm>

#include "base/text.h"
#include "decode/field_names.h"
#include "files/table_doubts.h"
#include "files/table_header.h"

namespace linkcast {
namespace {

absl::StatusOr<std::optional<size_t>> NamedColumn(const TableShape& shape, std::string_view flag,
                                                  const std::string& field) {
  if (field.empty()) return std::nullopt;
  if (const std::optional<size_t> column = FindColumn(shape.names, field)) return column;
  return InvalidArgument("{} {} is no column's name; give its number from 1", flag, Quoted(field));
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

  // Rows of any width are nodes here, so only the first can be a header, and only by its names.
  AdjacencyFileLayout layout{.columns = {.delimiter = shape.delimiter}};
  const auto is_name = [](const std::string& field) {
    return !field.empty() && !ColumnNumber(field);
  };
  if (!shape.records.empty()) {
    const Cells& first = shape.records[0];
    const std::vector<std::string_view> names(first.begin(), first.end());
    const bool above_numbers =
        shape.records.size() > 1 && std::ranges::none_of(first, IsDigits) &&
        std::all_of(shape.records.begin() + 1, shape.records.end(),
                    [](const Cells& row) { return row.empty() || IsDigits(row[0]); });
    const bool known = SoundsLikeHeader(first) ||
                       (GuessRoles(names, options.blocks).target && first[0].size() > 1);
    if (options.header.value_or(is_name(options.source_field) || is_name(options.target_field) ||
                                above_numbers || (known && !IsLikeTheRest(first, shape.records)))) {
      shape.names = first;
      shape.records.erase(shape.records.begin());
      layout.skip_lines = table.positions[0] + 1;
    }
  }

  ASSIGN_OR_RETURN(const std::optional<size_t> node,
                   NamedColumn(shape, "--source-field", options.source_field));
  ASSIGN_OR_RETURN(layout.columns.list, NamedColumn(shape, "--target-field", options.target_field));
  const bool has_index = shape.names.size() > 2 && shape.names[0].empty();
  layout.columns.node = node.value_or(has_index ? 1 : 0);

  // What the nodes' own ids contain cannot be a separator.
  const std::vector<std::string> nodes = Column(shape, layout.columns.node);
  const bool one_cell =
      layout.columns.list || std::ranges::all_of(shape.records, [&](const Cells& row) {
        return row.size() <= layout.columns.node + 2;
      });
  std::erase_if(layout.columns.separators.append(one_cell ? " " : ""), [&](char c) {
    return std::ranges::any_of(nodes, [&](const std::string& id) {
      return id.find(c) != id.npos && id.find(": ") == id.npos;
    });
  });
  layout.description = fmt::format(
      "adjacency list separated by {}, {}", DelimiterName(shape.delimiter),
      layout.skip_lines > 0 ? fmt::format("header on line {}", layout.skip_lines) : "no header");
  return layout;
}

}  // namespace linkcast
