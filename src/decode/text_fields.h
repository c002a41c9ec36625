// Splits a line of text into its fields. Splitting allocates nothing once the buffers have grown.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "event/event_batch.h"
#include "event/input_limits.h"

namespace linkcast {

inline constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
inline constexpr std::string_view kNoBreakSpace = "\xC2\xA0";

// As a delimiter: the one that DelimiterOfLine() finds.
inline constexpr char kDelimiterOfEachLine = '\0';

inline bool IsBlank(char c) { return c == ' ' || c == '\t'; }
inline bool IsDigit(char c) { return c >= '0' && c <= '9'; }
inline bool IsSign(std::string_view field) { return field == "+" || field == "-"; }
inline bool IsDigits(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](char c) { return IsDigit(c); });
}
// A tab does not count.
bool HasControl(std::string_view text);

absl::Status LineTooLong();

// The column, from 0, that a flag's value means if it is a number from 1.
std::optional<size_t> ColumnNumber(std::string_view field);

// Without the spaces, tabs and no-break spaces around it.
std::string_view TrimBlanks(std::string_view text);
// Whether the line starts with '#' or '%'.
bool IsComment(std::string_view line);

// Splits lines into trimmed fields. Double quotes keep delimiters, and "" within them is a quote.
class FieldSplitter {
 public:
  // ' ' splits at runs of spaces and tabs, and ends the line at a lone '#'. Empty fields at the end
  // are dropped. False if a quote is left open, or is stray. The fields last until the next call.
  bool Split(std::string_view line, char delimiter);
  // Whether Split() failed at quotes that span lines and end in the middle of a field.
  bool met_stray_quote() const { return met_stray_quote_; }
  // Whether one of fields() stood in quotes.
  bool WasQuoted(std::string_view field) const;
  std::span<const std::string_view> fields() const { return fields_; }

 private:
  bool SplitAtBlanks(std::string_view line);
  bool TakeQuoted(std::string_view& line);

  std::vector<std::string_view> fields_;
  std::string unquoted_;
  bool met_stray_quote_ = false;
};

// Whether a line that holds `delimiter` is separated by spaces all the same, as "1 2 0,5" is.
bool SpacesComeFirst(std::string_view line, char delimiter);

// For a line that comes alone, as in a message.
char DelimiterOfLine(std::string_view line);

// Calls decode(line) for each line of a message, and returns the first failure.
template <typename DecodeLine>
absl::Status ForEachLine(std::string_view text, DecodeLine decode) {
  absl::Status first_failure;
  for (size_t number = 1; !text.empty(); ++number) {
    const size_t end =
        std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; }) - text.begin();
    const absl::Status status = decode(text.substr(0, end));
    text.remove_prefix(std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1)));
    if (status.ok() || !first_failure.ok()) continue;
    first_failure = number == 1 && text.empty()
                        ? InvalidArgument("{}", Message(status))
                        : InvalidArgument("line {} of the message: {}", number, Message(status));
  }
  return first_failure;
}

// Hands each line of a message to `parser`, and counts those that fail. A message without events
// is counted as ignored.
template <typename Parser>
absl::Status ParseEachLine(Parser& parser, std::string_view text, EventBatch& batch) {
  const size_t events_before = batch.size();
  const uint64_t ignored_before = batch.skipped().ignored;
  absl::Status status = ForEachLine(text, [&](std::string_view line) {
    absl::Status parsed = line.size() > kMaxLineBytes ? LineTooLong() : parser.Parse(line, batch);
    if (!parsed.ok()) batch.CountRejected();
    return parsed;
  });
  if (status.ok() && batch.size() == events_before && batch.skipped().ignored == ignored_before) {
    batch.CountIgnored();
  }
  return status;
}

}  // namespace linkcast
