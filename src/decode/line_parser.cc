#include "decode/line_parser.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "decode/float_ids.h"
#include "decode/spreadsheet_ids.h"
#include "decode/times.h"

namespace linkcast {
namespace {

// A time of day, which spaces have split from its date.
bool IsClock(std::string_view field) {
  return field.size() >= 5 && IsDigit(field[0]) && IsDigit(field[1]) && field[2] == ':';
}

std::string_view Cell(std::span<const std::string_view> fields, std::optional<size_t> column) {
  return column && *column < fields.size() ? fields[*column] : std::string_view();
}

std::string NameOf(const LineLayout& layout, size_t column, std::string_view otherwise) {
  return std::string(column < layout.names.size() ? layout.names[column] : otherwise);
}

bool IsTested(const LineLayout& layout, std::optional<size_t> column) {
  return std::ranges::any_of(layout.where, [&](const auto& test) { return test.first == column; });
}

}  // namespace

bool MayBeRow(std::string_view comment, char delimiter, size_t width) {
  FieldSplitter splitter;
  if (!splitter.Split(comment, delimiter) || splitter.fields().size() < 2) return false;
  const std::string_view first = splitter.fields()[0];
  // Empty fields at the end are dropped, so count the delimiters too.
  const bool fits =
      splitter.fields().size() == width ||
      (delimiter != ' ' && std::cmp_equal(std::ranges::count(comment, delimiter) + 1, width));
  // Not "# a remark", "##" or "#Nodes: 5".
  return fits && first.size() > 1 && first.find_first_of("#% \t=", 1) == first.npos &&
         !first.ends_with(':');
}

LineParser::LineParser(LineLayout layout, const InputOptions& options, WarningList& warnings)
    : layout_(std::move(layout)),
      comments_(options.comments),
      source_name_(NameOf(layout_, layout_.source, "source")),
      target_name_(NameOf(layout_, layout_.target, "target")),
      warnings_(warnings),
      writer_(layout_.bipartite || options.bipartite.value_or(false), options.blocks) {
  if (!layout_.bipartite) ends_.emplace(source_name_, target_name_, options, warnings);
  if (!DoubtsRows(options) || !layout_.watches_other_columns) return;
  for (size_t column = 0; column < std::max(layout_.width, layout_.names.size()); ++column) {
    const bool in_use = column == layout_.source || column == layout_.target ||
                        column == layout_.key ||
                        (column == layout_.op && layout_.op_field == OpField::kOps);
    if (in_use || IsTested(layout_, column)) continue;
    const std::string name = NameOf(layout_, column, "");
    watches_.emplace_back(
        column, FieldWatch(name.empty() ? std::to_string(column + 1) : name, options, warnings));
  }
}

char LineParser::DelimiterOf(std::string_view line) const {
  if (layout_.delimiter == kDelimiterOfEachLine) return DelimiterOfLine(line);
  return layout_.spaces_if_no_tab && line.find('\t') == line.npos ? ' ' : layout_.delimiter;
}

bool LineParser::SkipsAsComment(std::string_view line) {
  if (comments_) return *comments_;
  if (StartsWithCellError(line)) return false;
  if (layout_.numeric_source || !MayBeRow(line, DelimiterOf(line), layout_.width)) return true;
  const std::string_view uncommented = TrimBlanks(line).substr(1);
  if (uncommented.starts_with(source_name_) && line.find(target_name_) != line.npos) return true;
  if (layout_.hash_ids) return false;
  seen_hash_id_ |=
      splitter_.Split(line, DelimiterOf(line)) && splitter_.fields()[1].starts_with('#');
  if (doubtful_comments_++ == 0) first_doubtful_comment_ = Quoted(line);
  DoubtComments();
  return true;
}

void LineParser::DoubtComments() {
  // One or two may be edges that someone has commented out.
  constexpr uint64_t kTooManyForRemarks = 3;
  constexpr std::string_view kSubject = "# lines";
  if (doubtful_comments_ < (seen_hash_id_ ? 1 : kTooManyForRemarks) || warnings_.Has(kSubject))
    return;
  warnings_.Raise(kSubject,
                  fmt::format("lines such as {} were skipped as comments, but look like rows; pass "
                              "--comments no to read them, or --comments yes",
                              first_doubtful_comment_));
}

absl::Status LineParser::Parse(std::string_view line, EventBatch& batch) {
  if (IsComment(line) && SkipsAsComment(line)) return absl::OkStatus();
  if (!splitter_.Split(line, DelimiterOf(line))) {
    return Error(splitter_.met_stray_quote() ? absl::StatusCode::kInvalidArgument
                                             : absl::StatusCode::kOutOfRange,
                 "a quote is not closed in {}", Quoted(line));
  }
  const Fields fields = splitter_.fields();
  if (fields.empty()) return absl::OkStatus();

  std::optional<Op> stated;
  if (!layout_.op && (layout_.source == 0 || layout_.target == 0)) {
    if (!IsSign(fields[0])) {
      stated = LeadingVerb(fields);
    } else if (fields.size() > layout_.header_columns) {
      stated = fields[0] == "-" ? Op::kRemove : Op::kAdd;
    } else if (std::ranges::all_of(fields, IsMissing)) {
      return absl::OkStatus();
    } else if (!splitter_.WasQuoted(fields[0])) {
      return InvalidArgument(
          "{} in the header's first column may be an id, a missing one or an op; quote an id, and "
          "give ops a column named op",
          Quoted(fields[0]));
    }
  }
  return ParseRow(line, fields.subspan(stated ? 1 : 0), stated, batch);
}

// A node may be called "block" too, so the word is a verb only where the row has a field to spare.
inline std::optional<Op> LineParser::LeadingVerb(Fields fields) const {
  if (fields.size() < 2 || fields[0].empty() || IsDigit(fields[0][0]) ||
      layout_.header_columns > 0) {
    return std::nullopt;
  }
  const std::optional<Op> verb = ParseVerb(fields[0]);
  if (!verb || splitter_.WasQuoted(fields[0])) return std::nullopt;
  if (!IsAboutPair(*verb)) return verb;
  if (fields.size() == 3 && LooksLikeTime(fields[2]) && !LooksLikeTime(fields[1]))
    return std::nullopt;
  const bool spare = fields.size() > layout_.width || (fields.size() == 3 && layout_.time == 2);
  return spare ? verb : std::nullopt;
}

inline absl::Status LineParser::ParseRow(std::string_view line, Fields fields,
                                         std::optional<Op> stated, EventBatch& batch) {
  Event event{.op = stated.value_or(Op::kAdd),
              .source = Cell(fields, layout_.source),
              .target = Cell(fields, layout_.target),
              .key = Cell(fields, layout_.key)};
  if (!stated && event.source == source_name_ && event.target == target_name_) {
    return absl::OkStatus();
  }
  const absl::Status op = layout_.op || layout_.sign ? ReadOp(fields, event) : absl::OkStatus();
  const bool left_out = !layout_.where.empty() && FailsWhere(fields, event.op);
  if (!left_out) RETURN_IF_ERROR(op);
  if (!IsAboutPair(event.op)) {
    if (stated && LooksLikeTime(event.target)) event.time_ms = *ParseTime(event.target);
    event.target = {};
    if (HasScope(event.op)) event.key = {};
  }
  if (!IsDigits(event.source) || !IsDigits(event.target)) {
    RETURN_IF_ERROR(ReadIds(line, /*as_written=*/stated.has_value(), event));
  }
  if (left_out) {
    ++records_read_;
    if (layout_.time) ReadTime(fields, event).IgnoreError();
    return writer_.TakeBack(event, batch);
  }

  const bool has_ids = !event.source.empty() && (!event.target.empty() || !IsAboutPair(event.op));
  if (!has_ids && !(RemovesRecord(event.op) && !event.key.empty())) {
    return InvalidArgument("expected two ids, found {}", Quoted(line));
  }
  if (layout_.time) RETURN_IF_ERROR(ReadTime(fields, event));
  if (fields.size() > layout_.known_columns) RETURN_IF_ERROR(ReadExtras(fields, event));
  RETURN_IF_ERROR(writer_.Write(event, batch));
  ++records_read_;
  if (event.op == Op::kAdd) {
    if (ends_) ends_->See(event.source, event.target);
    for (auto& [column, watch] : watches_) watch.See(Cell(fields, column));
  }
  if (!layout_.both_ways || !IsAboutPair(event.op) || event.source == event.target) {
    return absl::OkStatus();
  }
  std::swap(event.source, event.target);
  return writer_.Write(event, batch);
}

// --where is about additions. Other ops pass, unless it tests the op itself.
bool LineParser::FailsWhere(Fields fields, Op op) const {
  const bool applies = op == Op::kAdd || (IsAboutPair(op) && IsTested(layout_, layout_.op));
  return applies && std::ranges::any_of(layout_.where, [&](const auto& test) {
           return !test.second.Holds(Cell(fields, test.first), warnings_);
         });
}

// For ids that are not just digits. It empties those that are nulls.
absl::Status LineParser::ReadIds(std::string_view line, bool as_written, Event& event) {
  if (HasControl(event.source) || HasControl(event.target)) {
    return InvalidArgument("an id has a control character in {}", Quoted(line));
  }
  if (event.target.starts_with('#') && !std::exchange(seen_hash_id_, true)) DoubtComments();
  if (layout_.exact_ids) return absl::OkStatus();
  DoubtSpreadsheetId(event.source, layout_.mostly_integers, warnings_);
  DoubtSpreadsheetId(event.target, layout_.mostly_integers, warnings_);
  if (!as_written && IsNull(event.source, layout_.numeric_source)) event.source = {};
  if (!as_written && IsNull(event.target, layout_.numeric_target)) event.target = {};
  if (as_written && !layout_.float_ids) return absl::OkStatus();
  event.source = WithoutFloatForm(event.source, layout_.numeric_source, source_digits_);
  event.target = WithoutFloatForm(event.target, layout_.numeric_target, target_digits_);
  return absl::OkStatus();
}

inline bool LineParser::IsNull(std::string_view id, bool numeric) const {
  if (id.empty() || IsDigit(id[0]) || !(numeric ? IsMissing(id) : id == "\\N")) return false;
  return !splitter_.WasQuoted(id);
}

std::string_view LineParser::WithoutFloatForm(std::string_view id, bool numeric,
                                              std::string& scratch) {
  if (id.empty() || !(IsDigit(id[0]) || id[0] == '-')) return id;
  const FloatId number = ParseFloatId(id);
  if (number.form == FloatId::kNone) return id;
  if (number.form == FloatId::kRounded) {
    DoubtRoundedId(id, warnings_);
  } else if (layout_.float_ids || (number.form == FloatId::kRound && numeric)) {
    return scratch = std::to_string(number.value);
  } else if (!layout_.text_ids && !warnings_.Has("float ids")) {
    warnings_.Raise(
        "float ids",
        fmt::format("the id {} is written as a float, so it is another node than {}; "
                    "export the ids as integers, or pass --format edges if that is meant",
                    Quoted(id), number.value));
  }
  return id;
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

absl::Status LineParser::ReadOp(Fields fields, Event& event) {
  if (Cell(fields, layout_.sign).starts_with('-')) event.op = Op::kRemove;
  const std::string_view word = Cell(fields, layout_.op);
  return word.empty() ? absl::OkStatus() : ops_.Read(word, layout_.op_field, event.op);
}

absl::Status LineParser::ReadTime(Fields fields, Event& event) {
  if (IsMissing(Cell(fields, layout_.time))) return absl::OkStatus();
  const std::string_view text = WithClock(fields, *layout_.time);
  const std::optional<int64_t> time = ParseTime(text, layout_.time_format);
  if (!time) return BadTime(text, layout_.time_format);
  event.time_ms = *time;
  return absl::OkStatus();
}

absl::Status LineParser::ReadExtras(Fields fields, Event& event) {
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

std::string_view LineParser::WithClock(Fields fields, size_t column) {
  const std::string_view next = Cell(fields, column + 1);
  if (!IsClock(next) || fields[column].size() != 10 || ParseNumber(fields[column])) {
    return fields[column];
  }
  return joined_time_.assign(fields[column]).append(" ").append(next);
}

}  // namespace linkcast
