#include "decode/adjacency_parser.h"

#include <algorithm>

#include "base/text.h"
#include "decode/float_ids.h"
#include "decode/spreadsheet_ids.h"
#include "decode/times.h"

namespace linkcast {
namespace {

// Without one pair of the brackets or quotes in `pairs`, if those enclose it.
std::string_view Unwrapped(std::string_view text, std::string_view pairs) {
  for (size_t i = 0; i < pairs.size() && text.size() >= 2; i += 2) {
    if (text.front() == pairs[i] && text.back() == pairs[i + 1]) {
      return TrimBlanks(text.substr(1, text.size() - 2));
    }
  }
  return text;
}

// Splits "ann: bob, cy", "ann -> bob cy" or "ann [bob, cy]". False for a line of another form.
bool SplitAtMark(std::string_view line, std::string_view& node, std::string_view& list) {
  line = TrimBlanks(line);
  const std::string_view first = line.substr(0, line.find_first_of(" \t"));
  if (first.find_first_of(",;\"") != first.npos) return false;
  node = first;
  list = TrimBlanks(line.substr(first.size()));
  if (node.size() > 1 && node.ends_with(':')) {
    node.remove_suffix(1);
    return true;
  }
  const std::string_view mark = list.substr(0, list.find_first_of(" \t"));
  if (mark != ":" && mark != "->")
    return list.starts_with('[') && list.find(']') == list.size() - 1;
  list = TrimBlanks(list.substr(mark.size()));
  return true;
}

}  // namespace

bool HasListMark(std::string_view line) {
  std::string_view node;
  std::string_view list;
  return SplitAtMark(line, node, list);
}

absl::Status AdjacencyParser::Parse(std::string_view line, EventBatch& batch) {
  if (comments_ && IsComment(line) && !StartsWithCellError(line)) return absl::OkStatus();
  neighbors_.clear();
  std::string_view node;
  const AdjacencyColumns& columns = layout_.columns;
  if (std::string_view list;
      columns.node == 0 && columns.lists.empty() && SplitAtMark(line, node, list)) {
    AddNeighbors(list, list.find_first_of(",;|") == list.npos ? " \t" : ",;|");
  } else {
    const bool each_line = layout_.delimiter == kDelimiterOfEachLine;
    if (!splitter_.Split(line, each_line ? DelimiterOfLine(line) : layout_.delimiter)) {
      return InvalidArgument("a quote is not closed in {}", Quoted(line));
    }
    const std::span<const std::string_view> cells = splitter_.fields();
    if (cells.empty()) return absl::OkStatus();
    node = columns.node < cells.size() ? cells[columns.node] : "";
    for (size_t i = 0; i < cells.size(); ++i) {
      if (columns.HoldsNeighbors(i)) AddNeighbors(cells[i], layout_.separators);
    }
  }

  if (node.empty() || (layout_.integer_ids && IsMissing(node)))
    return InvalidArgument("expected a node first, found {}", Quoted(line));
  for (const std::string_view neighbor : neighbors_) {
    if (HasControl(node) || HasControl(neighbor)) {
      return InvalidArgument("an id has a control character in {}", Quoted(line));
    }
    RETURN_IF_ERROR(CheckEvent({.source = node, .target = neighbor}));
  }
  node = AsId(node, node_digits_);
  for (const std::string_view neighbor : neighbors_) {
    RETURN_IF_ERROR(
        writer_.Write({.source = node, .target = AsId(neighbor, neighbor_digits_)}, batch));
  }
  return absl::OkStatus();
}

std::string_view AdjacencyParser::AsId(std::string_view text, std::string& scratch) {
  if (IsDigits(text)) return text;
  DoubtSpreadsheetId(text, layout_.integer_ids, warnings_);
  if (!layout_.integer_ids) return text;
  const FloatId number = ParseFloatId(text);
  if (number.form == FloatId::kRounded) DoubtRoundedId(text, warnings_);
  if (number.form != FloatId::kWhole && number.form != FloatId::kRound) return text;
  return scratch = std::to_string(number.value);
}

void AdjacencyParser::AddNeighbors(std::string_view cell, std::string_view separators) {
  // Tables pad short rows with nulls.
  if (IsMissing(cell) && !splitter_.WasQuoted(cell)) return;
  if (separators.empty()) return neighbors_.push_back(cell);
  for (std::string_view rest = Unwrapped(cell, "[]{}()"); !rest.empty();) {
    const std::string_view item = rest.substr(0, rest.find_first_of(separators));
    rest.remove_prefix(std::min(rest.size(), item.size() + 1));
    const std::string_view id = Unwrapped(TrimBlanks(item), "''\"\"");
    if (!id.empty()) neighbors_.push_back(id);
  }
}

}  // namespace linkcast
