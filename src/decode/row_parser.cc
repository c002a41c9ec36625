#include "decode/row_parser.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "base/text.h"
#include "decode/times.h"

namespace linkcast {
namespace {

constexpr std::string_view kNoBreakSpace = "\xC2\xA0";

bool IsBlank(char c) { return c == ' ' || c == '\t'; }
bool IsDigit(char c) { return c >= '0' && c <= '9'; }
bool IsSign(std::string_view field) { return field == "+" || field == "-"; }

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

std::string_view TrimBlanks(std::string_view text) {
  while (!text.empty() && (IsBlank(text.front()) || text.starts_with(kNoBreakSpace))) {
    text.remove_prefix(IsBlank(text.front()) ? 1 : kNoBreakSpace.size());
  }
  while (!text.empty() && (IsBlank(text.back()) || text.ends_with(kNoBreakSpace))) {
    text.remove_suffix(IsBlank(text.back()) ? 1 : kNoBreakSpace.size());
  }
  return text;
}

bool IsComment(std::string_view line) {
  const auto first = std::ranges::find_if_not(line, IsBlank);
  return first != line.end() && (*first == '#' || *first == '%');
}

std::optional<int64_t> WholeFloat(std::string_view text) {
  const std::optional<double> number = ParseNumber(text);
  const bool spelled_out =
      text.ends_with(".0") || text.ends_with(",0") || text.find("00e+") != text.npos;
  if (!spelled_out || !number || *number != std::trunc(*number) || std::abs(*number) >= 0x1p53) {
    return std::nullopt;
  }
  return static_cast<int64_t>(*number);
}

bool FieldSplitter::Split(std::string_view line, char delimiter) {
  fields_.clear();
  unquoted_.clear();
  met_stray_quote_ = false;
  // Fields point into it, so it must not move.
  if (unquoted_.capacity() < line.size()) unquoted_.reserve(line.size());
  if (delimiter == ' ') return SplitAtBlanks(line);

  while (true) {
    const std::string_view plain = TrimBlanks(line.substr(0, line.find(delimiter)));
    // ="007" is how a spreadsheet is told to keep digits as text.
    if (plain.starts_with('"') || plain.starts_with("=\"")) {
      line.remove_prefix(line.find('"'));
      if (!TakeQuoted(line)) return false;
      // Quotes that end before the field does, as in `"Weird Al" Yankovic`, are part of its text.
      const std::string_view rest = TrimBlanks(line.substr(0, line.find(delimiter)));
      if (!rest.empty()) {
        fields_.back() = {plain.begin(), rest.end()};
        met_stray_quote_ = fields_.back().find('\n') != line.npos;
        if (met_stray_quote_) return false;
      }
    } else {
      fields_.push_back(plain);
    }
    const size_t end = line.find(delimiter);
    if (end == line.npos) break;
    line.remove_prefix(end + 1);
  }
  while (!fields_.empty() && fields_.back().empty()) fields_.pop_back();
  return true;
}

bool FieldSplitter::SplitAtBlanks(std::string_view line) {
  const char* next = line.data();
  const char* const end = next + line.size();
  while (true) {
    while (next < end && IsBlank(*next)) ++next;
    if (next == end || (*next == '#' && (next + 1 == end || IsBlank(next[1])))) return true;
    const char* const start = next;
    if (*next == '"') {
      std::string_view rest(next, end);
      if (!TakeQuoted(rest)) return false;
      next = rest.data();
      if (next == end || IsBlank(*next)) continue;
      met_stray_quote_ = std::find(start, next, '\n') != next;
      if (met_stray_quote_) return false;
      fields_.pop_back();
    }
    while (next < end && !IsBlank(*next)) ++next;
    fields_.emplace_back(start, next);
  }
}

bool FieldSplitter::TakeQuoted(std::string_view& line) {
  const size_t start = unquoted_.size();
  while (true) {
    const size_t quote = line.find('"', 1);
    if (quote == line.npos) return false;
    unquoted_.append(line.substr(1, quote - 1));
    line.remove_prefix(quote + 1);
    if (!line.starts_with('"')) break;
    unquoted_ += '"';
  }
  fields_.push_back(TrimBlanks(std::string_view(unquoted_).substr(start)));
  return true;
}

bool FieldSplitter::WasQuoted(std::string_view field) const {
  return std::greater_equal()(field.data(), unquoted_.data()) &&
         std::less()(field.data(), unquoted_.data() + unquoted_.size());
}

bool SpacesComeFirst(std::string_view line, char delimiter) {
  const size_t cut = line.find(delimiter);
  const std::string_view first = TrimBlanks(line.substr(0, cut));
  if (cut == line.npos || std::ranges::none_of(first, IsBlank) || first.starts_with('"')) {
    return false;
  }
  const auto blank_or_digit = [](char c) { return IsBlank(c) || IsDigit(c); };
  const std::string_view after = TrimBlanks(line.substr(cut + 1));
  const bool decimal_comma = delimiter == ',' && std::ranges::count_if(first, IsBlank) >= 2 &&
                             IsDigit(first.back()) && !after.empty() && IsDigit(after.front());
  return std::ranges::all_of(first, blank_or_digit) || decimal_comma ||
         first.find(" {") != first.npos || (IsSign(first.substr(0, 1)) && IsBlank(first[1]));
}

char RowParser::DelimiterOf(std::string_view line) const {
  if (layout_.delimiter != RowLayout::kEachLine) {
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

inline bool RowParser::IsNull(std::string_view id, bool numeric) const {
  if (id.empty() || IsDigit(id[0]) || !(numeric ? IsMissing(id) : id == "\\N")) return false;
  return !layout_.keep_nulls && !splitter_.WasQuoted(id);
}

absl::Status RowParser::Parse(std::string_view line, EventBatch& batch) {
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
  ++rows_read_;
  if (layout_.both_ways && event.source != event.target) {
    std::swap(event.source, event.target);
    batch.Add(event);
  }
  return absl::OkStatus();
}

bool RowParser::IsNextRow(std::string_view line, std::string_view next) const {
  const auto tabs_before_quote = std::ranges::count(next.substr(0, next.find('"')), '\t');
  const auto tabs = std::ranges::count(line.substr(0, line.find('"')), '\t');
  return layout_.delimiter == '\t' && tabs > 0 && tabs_before_quote >= tabs;
}

absl::Status RowParser::ParseDespiteQuote(std::string_view line, EventBatch& batch) {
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

absl::Status RowParser::ReadOp(std::span<const std::string_view> fields, Event& event) {
  if (Cell(fields, layout_.sign).starts_with('-')) event.op = Op::kRemove;
  const std::string_view word = Cell(fields, layout_.op);
  if (word.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(ops_.Read(word, layout_.op_is_certain, event.op));
  if (event.op == Op::kRemoveNode) event.key = {};
  return absl::OkStatus();
}

absl::Status RowParser::ReadTime(std::span<const std::string_view> fields, Event& event) {
  if (IsMissing(Cell(fields, layout_.time))) return absl::OkStatus();
  const std::string_view text = WithClock(fields, *layout_.time);
  const std::optional<int64_t> time = ParseTime(text, layout_.time_format);
  if (!time) return BadTime(text, layout_.time_format);
  event.time_ms = *time;
  return absl::OkStatus();
}

absl::Status RowParser::ReadExtras(std::span<const std::string_view> fields, Event& event) {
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

std::string_view RowParser::WithClock(std::span<const std::string_view> fields, size_t column) {
  const std::string_view next = Cell(fields, column + 1);
  if (!IsClock(next) || fields[column].size() != 10 || ParseNumber(fields[column])) {
    return fields[column];
  }
  return joined_time_.assign(fields[column]).append(" ").append(next);
}

}  // namespace linkcast
