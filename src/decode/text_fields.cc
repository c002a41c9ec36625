#include "decode/text_fields.h"

#include <charconv>
#include <functional>

namespace linkcast {

absl::Status LineTooLong() {
  return InvalidArgument("the line is longer than the limit of {} bytes", kMaxLineBytes);
}

std::optional<size_t> ColumnNumber(std::string_view field) {
  size_t number = 0;
  const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), number);
  if (error != std::errc() || end != field.data() + field.size() || number == 0) {
    return std::nullopt;
  }
  return number - 1;
}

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

bool HasControl(std::string_view text) {
  bool found = false;
  for (const char c : text) found |= static_cast<unsigned char>(c) < 0x20 && c != '\t';
  return found;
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
  const size_t split = line.find(delimiter);
  const std::string_view first = TrimBlanks(line.substr(0, split));
  if (split == line.npos || std::ranges::none_of(first, IsBlank) || first.starts_with('"')) {
    return false;
  }
  const auto blank_or_digit = [](char c) { return IsBlank(c) || IsDigit(c); };
  const std::string_view after = TrimBlanks(line.substr(split + 1));
  const bool decimal_comma = delimiter == ',' && std::ranges::count_if(first, IsBlank) >= 2 &&
                             IsDigit(first.back()) && !after.empty() && IsDigit(after.front());
  return std::ranges::all_of(first, blank_or_digit) || decimal_comma ||
         first.find(" {") != first.npos || (IsSign(first.substr(0, 1)) && IsBlank(first[1]));
}

char DelimiterOfLine(std::string_view line) {
  if (std::ranges::none_of(line, [](char c) { return c == '\t' || c == ',' || c == ';'; })) {
    return ' ';
  }
  for (const char delimiter : {'\t', ';', ','}) {
    if (line.find(delimiter) != line.npos && !SpacesComeFirst(line, delimiter)) return delimiter;
  }
  return ' ';
}

}  // namespace linkcast
