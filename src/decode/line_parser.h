// Events from lines of edge text: "alice bob", "- alice bob 1700000000", or the rows of a CSV file.
// Parsing a row allocates nothing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/status.h"
#include "decode/end_watch.h"
#include "decode/event_writer.h"
#include "decode/field_watch.h"
#include "decode/op_words.h"
#include "decode/text_fields.h"
#include "event/event.h"
#include "event/event_batch.h"

namespace linkcast {

// Which column is what. Columns count from 0, after a leading "+", "-" or verb.
struct LineLayout {
  static constexpr size_t kAnyNumber = SIZE_MAX;

  char delimiter = kDelimiterOfEachLine;
  bool spaces_if_no_tab = false;
  size_t source = 0;
  size_t target = 1;
  std::optional<size_t> time;
  std::optional<size_t> key;
  std::optional<size_t> op;
  OpField op_field = OpField::kOps;
  // A weight whose sign says add or remove, as in KONECT's dynamic networks.
  std::optional<size_t> sign;
  std::string time_format;
  // The conditions of --where, each with the column that it tests.
  std::vector<std::pair<size_t, Condition>> where;
  // The header's names, or none.
  std::vector<std::string> names;
  // How many fields a row usually has. A first word such as "block" is a verb in a wider one.
  size_t width = 2;

  // Later columns must hold numbers or times. Other text there is more likely a broken line, or an
  // id with a delimiter in it, than a label.
  size_t known_columns = 2;
  // In a row that is too wide, text in one of these shows that its fields have slipped.
  std::vector<size_t> number_columns;
  // The ids went through a table of floats, as in pandas and NumPy.
  bool float_ids = false;
  // Some ids have fractions or are words, so "7.0" may well be meant as it is written.
  bool text_ids = false;
  bool mostly_integers = false;  // At both ends.
  // In these, NULL, NaN, NA and the like stand for no id. \N does in any column.
  bool numeric_source = false;
  bool numeric_target = false;
  bool exact_ids = false;  // Nulls and floats are ids, as they are written.
  // Of the header, if there is one. A leading "+" or "-" is a sign only in a wider row.
  size_t header_columns = 0;
  // A line such as "#cats,dogs" that fits the header is a row, not a comment.
  bool hash_ids = false;
  // With no `time` column: take the first value in a later column that looks like a time.
  bool seek_time = true;
  // The two ends are numbered apart, so 1 on the left is not 1 on the right.
  bool bipartite = false;
  // Each row stands for a follow in both directions.
  bool both_ways = false;
  // Off where a format says that they are weights, and where the whole table is in doubt.
  bool watches_other_columns = true;
};

// Whether a line that starts with # or % has the form of a row of `width` fields all the same.
bool MayBeRow(std::string_view comment, char delimiter, size_t width);

class LineParser {
 public:
  // `warnings` must outlive the parser.
  LineParser(LineLayout layout, const InputOptions& options, WarningList& warnings);

  // Appends the line's event, or nothing for a comment, a header or an empty row. A quote that is
  // left open gives OUT_OF_RANGE, since the row may go on in the next line.
  absl::Status Parse(std::string_view line, EventBatch& batch);

  // Tab-separated files are mostly written without quoting, so a quote that `line` leaves open may
  // be plain text. This says whether `next` is a row of its own, whatever quotes it holds...
  bool IsNextRecord(std::string_view line, std::string_view next) const;
  // ...and this parses `line` so. It fails for other delimiters, and if the quote opens an id.
  absl::Status ParseDespiteQuote(std::string_view line, EventBatch& batch);

  uint64_t records_read() const { return records_read_; }

 private:
  using Fields = std::span<const std::string_view>;

  bool SkipsAsComment(std::string_view line);
  void DoubtComments();
  char DelimiterOf(std::string_view line) const;
  std::optional<Op> LeadingVerb(Fields fields) const;
  // `stated` is the op of a leading sign or verb, which `fields` are without.
  absl::Status ParseRow(std::string_view line, Fields fields, std::optional<Op> stated,
                        EventBatch& batch);
  bool FailsWhere(Fields fields, Op op) const;
  absl::Status ReadIds(std::string_view line, bool as_written, Event& event);
  bool IsNull(std::string_view id, bool numeric) const;
  std::string_view WithoutFloatForm(std::string_view id, bool numeric, std::string& scratch);
  absl::Status ReadOp(Fields fields, Event& event);
  absl::Status ReadTime(Fields fields, Event& event);
  absl::Status ReadExtras(Fields fields, Event& event);
  std::string_view WithClock(Fields fields, size_t column);

  const LineLayout layout_;
  const std::optional<bool> comments_;
  // A row with these two ends is a header, met again in files laid end to end.
  const std::string source_name_;
  const std::string target_name_;
  WarningList& warnings_;

  EventWriter writer_;
  FieldSplitter splitter_;
  OpReader ops_;
  std::optional<EndWatch> ends_;
  std::vector<std::pair<size_t, FieldWatch>> watches_;  // Each with its column.
  std::string joined_time_;
  std::string source_digits_;
  std::string target_digits_;
  uint64_t records_read_ = 0;

  // The comments that have the form of a row, and whether a target has started with # too.
  uint64_t doubtful_comments_ = 0;
  std::string first_doubtful_comment_;
  bool seen_hash_id_ = false;
};

}  // namespace linkcast
