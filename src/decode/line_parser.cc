#include "decode/line_parser.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "decode/times.h"

namespace linkcast {
namespace {

// A time of day, which spaces have split from its date.
bool IsClock(std::string_view field) {
  return field.size() >= 5 && IsDigit(field[0]) && IsDigit(field[1]) && field[2] == ':';
}

bool HasControl(std::string_view id) {
  bool found = false;
  for (const char c : id) found |= static_cast<unsigned char>(c) < 0x20 && c != '\t';
  return found;
}

std::string_view Cell(std::span<const std::string_view> fields, std::optional<size_t> column) {
  return column && *column < fields.size() ? fields[*column] : std::string_view();
}

}  // namespace

char LineParser::DelimiterOf(std::string_view line) const {
  if (layout_.delimiter != LineLayout::kEachLine) {
    return layout_.spaces_if_no_tab && line.find('\t') == line.npos ? ' ' : layout_.delimiter;
  }
  if (std::ranges::none_of(line, [](char c) { return c == '\t' || c == ',' || c == ';'; })) {
    return ' ';
  }
  for (const char delimiter : {'\t', ';', ','}) {
    if (line.find(delimiter) != line.npos && !SpacesComeFirst(line, delimiter)) return delimiter;
  }
  return ' ';
}

inline bool LineParser::IsNull(std::string_view id, bool numeric) const {
  if (id.empty() || IsDigit(id[0]) || !(numeric ? IsMissing(id) : id == "\\N")) return false;
  return !layout_.keep_nulls && !splitter_.WasQuoted(id);
}

absl::Status LineParser::Parse(std::string_view line, EventBatch& batch) {
  if (IsComment(line)) return absl::OkStatus();
  if (!splitter_.Split(line, DelimiterOf(line))) {
    return Error(splitter_.met_stray_quote() ? absl::StatusCode::kInvalidArgument
                                             : absl::StatusCode::kOutOfRange,
                 "a quote is not closed in {}", Quoted(line));
  }
  std::span<const std::string_view> fields = splitter_.fields();
  if (fields.empty()) return absl::OkStatus();

  Event event;
  const bool first_is_ours = !layout_.op && (layout_.source == 0 || layout_.target == 0);
  bool has_sign = IsSign(fields[0]) && first_is_ours;
  if (has_sign && fields.size() <= layout_.header_columns) {
    if (std::ranges::all_of(fields, IsMissing)) return absl::OkStatus();
    if (!splitter_.WasQuoted(fields[0])) {
      return InvalidArgument(
          "{} in the header's first column may be an id, a missing one or an op; quote an id, and "
          "give ops a column named op",
          Quoted(fields[0]));
    }
    has_sign = false;
  }
  if (has_sign) {
    if (fields[0] == "-") event.op = Op::kRemove;
    fields = fields.subspan(1);
  }
  event.source = Cell(fields, layout_.source);
  event.target = Cell(fields, layout_.target);
  event.key = Cell(fields, layout_.key);
  if (!has_sign && event.source == layout_.source_name && event.target == layout_.target_name) {
    return absl::OkStatus();
  }
  if (layout_.op || layout_.sign) RETURN_IF_ERROR(ReadOp(fields, event));
  if (!has_sign && IsNull(event.source, layout_.numeric_source)) event.source = {};
  if (!has_sign && IsNull(event.target, layout_.numeric_target)) event.target = {};

  const bool one_will_do =
      event.op == Op::kRemoveNode || (event.op == Op::kRemove && !event.key.empty());
  if ((event.source.empty() || event.target.empty()) && !one_will_do) {
    return InvalidArgument("expected two ids, found {}", Quoted(line));
  }
  if (HasControl(event.source) || HasControl(event.target)) {
    return InvalidArgument("an id has a control character in {}", Quoted(line));
  }
  if (layout_.time) RETURN_IF_ERROR(ReadTime(fields, event));
  if (fields.size() > layout_.known_columns) RETURN_IF_ERROR(ReadExtras(fields, event));
  if (layout_.float_ids) {
    if (const auto id = WholeFloat(event.source)) event.source = left_ = std::to_string(*id);
    if (const auto id = WholeFloat(event.target)) event.target = right_ = std::to_string(*id);
  } else if (layout_.bipartite) {
    event.source = left_.assign("left:").append(event.source);
    event.target = right_.assign("right:").append(event.target);
  }
  RETURN_IF_ERROR(batch.AddChecked(event));
  ++records_read_;
  if (layout_.both_ways && event.source != event.target) {
    std::swap(event.source, event.target);
    batch.Add(event);
  }
  return absl::OkStatus();
}

bool LineParser::IsNextRecord(std::string_view line, std::string_view next) const {
  const auto tabs_before_quote = std::ranges::count(next.substr(0, next.find('"')), '\t');
  const auto tabs = std::ranges::count(line.substr(0, line.find('"')), '\t');
  return layout_.delimiter == '\t' && tabs > 0 && tabs_before_quote >= tabs;
}

absl::Status LineParser::ParseDespiteQuote(std::string_view line, EventBatch& batch) {
  std::string plain(line);
  const bool has_sign = IsSign(TrimBlanks(line.substr(0, line.find('\t'))));
  size_t column = 0;
  for (char& c : plain) {
    column += c == '\t' ? 1 : 0;
    const bool in_use = column == layout_.source || column == layout_.target ||
                        column == layout_.key || column == layout_.op || column == layout_.time;
    if (c == '"' && !in_use && !has_sign && layout_.delimiter == '\t') c = '\'';
  }
  return plain == line ? absl::OutOfRangeError("") : Parse(plain, batch);
}

absl::Status LineParser::ReadOp(std::span<const std::string_view> fields, Event& event) {
  if (Cell(fields, layout_.sign).starts_with('-')) event.op = Op::kRemove;
  const std::string_view word = Cell(fields, layout_.op);
  if (word.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(ops_.Read(word, layout_.op_is_certain, event.op));
  if (event.op == Op::kRemoveNode) event.key = {};
  return absl::OkStatus();
}

absl::Status LineParser::ReadTime(std::span<const std::string_view> fields, Event& event) {
  if (IsMissing(Cell(fields, layout_.time))) return absl::OkStatus();
  const std::string_view text = WithClock(fields, *layout_.time);
  const std::optional<int64_t> time = ParseTime(text, layout_.time_format);
  if (!time) return BadTime(text, layout_.time_format);
  event.time_ms = *time;
  return absl::OkStatus();
}

absl::Status LineParser::ReadExtras(std::span<const std::string_view> fields, Event& event) {
  for (const size_t column : layout_.number_columns) {
    if (IsMissing(fields[column]) || ParseNumber(fields[column])) continue;
    return InvalidArgument("the row has too many fields; quote an id that holds a delimiter");
  }
  for (size_t column = layout_.known_columns; column < fields.size(); ++column) {
    const std::string_view text = fields[column];
    if (text.starts_with('{') || IsComment(text)) break;  // NetworkX's attributes, or a remark.
    if (LooksLikeTime(text)) {
      if (!layout_.seek_time || event.time_ms != kNoTime) continue;
      event.time_ms = ParseTime(WithClock(fields, column)).value_or(kNoTime);
    } else if (!IsMissing(text) && !IsClock(text) && !ParseNumber(text) && text != "inf") {
      return InvalidArgument(
          "{} after the two ids is neither a time nor a weight; quote an id that holds a "
          "delimiter, or pass --source-field and --target-field to ignore other columns",
          Quoted(text));
    }
  }
  return absl::OkStatus();
}

std::string_view LineParser::WithClock(std::span<const std::string_view> fields, size_t column) {
  const std::string_view next = Cell(fields, column + 1);
  if (!IsClock(next) || fields[column].size() != 10 || ParseNumber(fields[column])) {
    return fields[column];
  }
  return joined_time_.assign(fields[column]).append(" ").append(next);
}

}  // namespace linkcast
