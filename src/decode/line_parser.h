// Events from lines of edge text: "alice bob", "- alice bob 1700000000", or the rows of a CSV file.
// Parsing a row allocates nothing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/field_names.h"
#include "decode/text_fields.h"
#include "event/event.h"
#include "event/event_batch.h"

namespace linkcast {

// Which column is what. Columns count from 0, after a leading "+" or "-".
struct LineLayout {
  static constexpr char kEachLine = '\0';
  static constexpr size_t kAnyNumber = SIZE_MAX;

  char delimiter = kEachLine;
  bool spaces_if_no_tab = false;
  size_t source = 0;
  size_t target = 1;
  std::optional<size_t> time;
  std::optional<size_t> key;
  std::optional<size_t> op;
  bool op_is_certain = false;
  // A weight whose sign says add or remove, as in KONECT's dynamic networks.
  std::optional<size_t> sign;
  std::string time_format;

  // Later columns must hold numbers or times. Other text there is more likely a broken line, or an
  // id with a delimiter in it, than a label.
  size_t known_columns = 2;
  // In a row that is too wide, text in one of these shows that its fields have slipped.
  std::vector<size_t> number_columns;
  // The ids went through a table of floats, as in pandas and NumPy.
  bool float_ids = false;
  // In these, NULL, NaN, NA and the like stand for no id. \N does in any column.
  bool numeric_source = false;
  bool numeric_target = false;
  bool keep_nulls = false;  // All those are ids.
  // Of the header, if there is one. A leading "+" or "-" is a sign only in a wider row.
  size_t header_columns = 0;
  // With no `time` column: take the first value in a later column that looks like a time.
  bool seek_time = true;
  // The two ends are numbered apart, so 1 on the left is not 1 on the right.
  bool bipartite = false;
  // Each row stands for a follow in both directions.
  bool both_ways = false;
  // A row with these two ends is a header, met again in files laid end to end.
  std::string source_name = "source";
  std::string target_name = "target";
};

class LineParser {
 public:
  explicit LineParser(LineLayout layout) : layout_(std::move(layout)) {}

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
  bool IsNull(std::string_view id, bool numeric) const;
  char DelimiterOf(std::string_view line) const;
  absl::Status ReadOp(std::span<const std::string_view> fields, Event& event);
  absl::Status ReadTime(std::span<const std::string_view> fields, Event& event);
  absl::Status ReadExtras(std::span<const std::string_view> fields, Event& event);
  std::string_view WithClock(std::span<const std::string_view> fields, size_t column);

  const LineLayout layout_;
  FieldSplitter splitter_;
  OpReader ops_;
  std::string joined_time_;
  std::string left_;
  std::string right_;
  uint64_t records_read_ = 0;
};

}  // namespace linkcast
