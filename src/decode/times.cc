#include "decode/times.h"

#include <absl/strings/ascii.h>
#include <absl/time/time.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <vector>

#include "base/text.h"
#include "decode/words.h"

namespace linkcast {
namespace {

// About 30,000 years, which keeps all arithmetic on times far from overflow.
constexpr double kMaxMilliseconds = 1e15;

// The dates that are known beside ISO 8601.
constexpr std::string_view kDatePatterns[] = {
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%b %d, %Y",
    "%b %d %Y",
    "%a, %d %b %Y",
    "%a %b %d %Y",               // JavaScript
    "%a %b %d %H:%M:%S %Y",      // C's ctime()
    "%a %b %d %H:%M:%S %Ez %Y",  // Twitter
    "%a %b %d %H:%M:%S UTC %Y",  // Java, and date(1)
    "%d/%b/%Y:%H:%M:%S %Ez",     // Web servers' logs
};
// What may follow a date.
constexpr std::string_view kClockPatterns[] = {
    " %H:%M:%E*S",   " %H:%M",     " %I:%M:%S %p",  " %I:%M %p",        " %H:%M:%E*S %Ez",
    ", %I:%M:%S %p", ", %H:%M:%S", " %H:%M:%S GMT", " %H:%M:%S GMT%Ez", " %H:%M:%S UTC"};

std::optional<int64_t> ParseInteger(std::string_view text) {
  int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

// Seconds reach 1e11 in the year 5138, and milliseconds passed it in 1973.
int64_t TicksPerSecond(double number, std::string_view unit) {
  if (!unit.empty()) {
    return unit == "s" ? 1 : unit == "ms" ? 1'000 : unit == "us" ? 1'000'000 : 1'000'000'000;
  }
  const double size = std::abs(number);
  return size < 1e11 ? 1 : size < 1e14 ? 1'000 : size < 1e17 ? 1'000'000 : 1'000'000'000;
}

std::optional<int64_t> ParseEpoch(std::string_view text, std::string_view unit) {
  const std::optional<int64_t> whole = ParseInteger(text);
  const std::optional<double> number = whole ? static_cast<double>(*whole) : ParseNumber(text);
  if (!number) return std::nullopt;
  const int64_t ticks = TicksPerSecond(*number, unit);
  const double milliseconds = *number * 1000 / static_cast<double>(ticks);
  if (std::abs(milliseconds) > kMaxMilliseconds) return std::nullopt;
  if (!whole) return std::llround(milliseconds);
  return ticks == 1 ? *whole * 1000 : *whole / (ticks / 1000);
}

std::optional<int64_t> ParseSpreadsheetDays(std::string_view text) {
  constexpr double kDaysTo1970 = 25569;
  const std::optional<double> days = ParseNumber(text);
  if (!days || std::abs(*days) > 1e6) return std::nullopt;
  return std::llround((*days - kDaysTo1970) * 86'400'000);
}

std::optional<int64_t> ParsePattern(std::string_view text, std::string_view pattern) {
  // Abseil would read a NUL as the end, and takes "infinite-future" under any pattern.
  absl::Time time;
  if (text.find('\0') != text.npos ||
      !absl::ParseTime({pattern.data(), pattern.size()}, {text.data(), text.size()}, &time,
                       nullptr)) {
    return std::nullopt;
  }
  const int64_t milliseconds = absl::ToUnixMillis(time);
  if (std::abs(static_cast<double>(milliseconds)) > kMaxMilliseconds) return std::nullopt;
  return milliseconds;
}

// The fast path for what databases write: 2023-11-14T22:13:20, perhaps with a fraction and a Z.
// Abseil's parser takes longer than the rest of a Debezium message.
std::optional<int64_t> ParseUtcTimestamp(std::string_view text) {
  constexpr size_t kLength = sizeof("2023-11-14T22:13:20") - 1;
  if (text.size() < kLength || text[4] != '-' || text[7] != '-' ||
      (text[10] != 'T' && text[10] != ' ') || text[13] != ':' || text[16] != ':') {
    return std::nullopt;
  }
  bool all_digits = true;
  const auto number = [&](size_t begin, size_t end) {
    int value = 0;
    for (size_t i = begin; i < end; ++i) {
      all_digits &= text[i] >= '0' && text[i] <= '9';
      value = value * 10 + (text[i] - '0');
    }
    return value;
  };
  if (text.ends_with('Z') && text.size() > kLength) text.remove_suffix(1);
  int milliseconds = 0;
  if (text.size() > kLength) {
    if (text[kLength] != '.' || text.size() == kLength + 1) return std::nullopt;
    int worth = 100;
    for (size_t i = kLength + 1; i < text.size(); ++i, worth /= 10) {
      milliseconds += worth * number(i, i + 1);
    }
  }
  const std::chrono::year_month_day date =
      std::chrono::year(number(0, 4)) / number(5, 7) / number(8, 10);
  const int hour = number(11, 13);
  const int minute = number(14, 16);
  const int second = number(17, 19);
  if (!all_digits || !date.ok() || hour > 23 || minute > 59 || second > 59) return std::nullopt;
  const int64_t days = std::chrono::sys_days(date).time_since_epoch().count();
  return (((days * 24 + hour) * 60 + minute) * 60 + second) * 1000 + milliseconds;
}

std::optional<int64_t> ParseIso(std::string_view text) {
  const auto digits = [&](size_t count) {
    return text.size() > count && std::ranges::all_of(text.substr(0, count), absl::ascii_isdigit);
  };
  if (!digits(4)) return std::nullopt;
  if (text.ends_with(']')) text = text.substr(0, text.find('['));  // Java's name for the zone.
  if (text.ends_with(" UTC")) text.remove_suffix(4);
  std::string iso(text);
  if (digits(8) && iso.size() >= 15 && iso[8] == 'T') {  // The basic form, 20231114T221320Z.
    iso.insert(13, ":").insert(11, ":").insert(6, "-").insert(4, "-");
  }
  if (text.size() > 4 && (text[4] == '/' || text[4] == '.')) {
    std::replace(iso.begin(), iso.begin() + std::min<ptrdiff_t>(std::ssize(iso), 8), text[4], '-');
  }
  if (const size_t gap = iso.find_first_of(" t"); gap != iso.npos) iso[gap] = 'T';
  std::ranges::replace(iso, ',', '.');
  // A space in a pattern matches any amount of space, none included.
  for (const std::string_view pattern : {"%Y-%m-%dT%H:%M:%E*S %Ez", "%Y-%m-%dT%H:%M:%E*S",
                                         "%Y-%m-%d", "%Y-%m-%dT%H:%M %Ez", "%Y-%m-%dT%H:%M"}) {
    if (const std::optional<int64_t> time = ParsePattern(iso, pattern)) return time;
  }
  return std::nullopt;
}

// A date pattern also matches with a time of day after it.
std::optional<int64_t> ParseDate(std::string_view text, std::string_view pattern) {
  text = text.substr(0, text.ends_with(')') ? text.find(" (") : text.npos);  // The zone's name.
  std::optional<int64_t> time = ParsePattern(text, pattern);
  for (const std::string_view clock : kClockPatterns) {
    if (time || text.find(':') == text.npos) break;
    time = ParsePattern(text, std::string(pattern).append(clock));
  }
  constexpr int64_t kYear1000 = -30'610'224'000'000;  // %Y would take "24" for the year 24.
  return time >= kYear1000 ? time : std::nullopt;
}

// A quick test that rules out most of kDatePatterns, by their first field and what follows it.
bool MayMatch(std::string_view text, std::string_view pattern) {
  const auto after = std::ranges::find_if_not(text, absl::ascii_isalnum);
  const bool named = pattern[1] == 'a' || pattern[1] == 'b';
  return after != text.end() && *after == pattern[2] && absl::ascii_isalpha(text[0]) == named;
}

}  // namespace

std::optional<double> ParseNumber(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  char buffer[64];
  if (text.size() > sizeof(buffer)) return std::nullopt;
  const char* const last = std::ranges::replace_copy(text, buffer, ',', '.').out;
  double value = 0;
  const auto [end, error] = std::from_chars(buffer, last, value);
  if (error != std::errc() || end != last || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::optional<int64_t> ParseTime(std::string_view text, std::string_view format) {
  if (format.find('%') != format.npos) return ParseDate(text, format);
  if (format == kSpreadsheetDays) return ParseSpreadsheetDays(text);
  if (const std::optional<int64_t> time = ParseUtcTimestamp(text)) return time;
  if (const std::optional<int64_t> time = ParseEpoch(text, format)) return time;
  return ParseIso(text);
}

std::optional<int64_t> ParseUnambiguousDate(std::string_view text) {
  std::optional<int64_t> found;
  for (const std::string_view pattern : kDatePatterns) {
    const std::optional<int64_t> time =
        MayMatch(text, pattern) ? ParseDate(text, pattern) : std::nullopt;
    if (time && found && time != found) return std::nullopt;
    if (time) found = time;
  }
  return found;
}

absl::Status BadTime(std::string_view text, std::string_view format) {
  return InvalidArgument(
      "the time {} is not {}; pass --time-format, or --time-field none to read no times",
      Quoted(text),
      format.find('%') == format.npos ? "an epoch number or ISO 8601" : "like " + Quoted(format));
}

bool LooksLikeTime(std::string_view text) {
  if (text.size() < 7) return false;
  const std::optional<int64_t> time = ParseEpoch(text, {});
  return time ? *time >= 300'000'000'000 && *time <= 4'102'444'800'000 : ParseIso(text).has_value();
}

bool IsMissing(std::string_view text) {
  static constexpr std::string_view kWords[] = {"",    "null", "NULL", "\\N", "NA",   "N/A",
                                                "n/a", "NaN",  "nan",  "NaT", "None", "-"};
  return text.size() <= 4 && std::ranges::find(kWords, text) != std::end(kWords);
}

absl::StatusOr<std::string> InferTimeFormat(std::span<const std::string> values,
                                            std::string_view name) {
  const std::string normal = NormalName(name);
  const bool dates = normal.find("date") != normal.npos || normal.starts_with("created");
  const auto all_within = [&](double low, double high) {
    return !values.empty() && std::ranges::all_of(values, [&](const std::string& value) {
      const double number = ParseNumber(value).value_or(0);
      return number >= low && number <= high;
    });
  };
  // As seconds, all of these would be in 1970.
  if (dates && all_within(20'000, 80'000)) return std::string(kSpreadsheetDays);
  if (dates && all_within(1900'01'01, 2100'12'31)) return "%E4Y%m%d";

  const auto fitting = [&](std::string_view format) -> size_t {
    return std::ranges::count_if(
        values, [&](const std::string& value) { return ParseTime(value, format).has_value(); });
  };
  size_t most = fitting("");
  if (most * 2 >= values.size()) return "";

  std::vector<std::string_view> best;
  for (const std::string_view format : kDatePatterns) {
    const size_t count = fitting(format);
    if (count > most) best.clear();
    most = std::max(most, count);
    if (count == most && count > 0) best.push_back(format);
  }
  if (best.size() < 2) return std::string(best.empty() ? "" : best[0]);
  return InvalidArgument(
      "dates such as {} could be day first or month first; pass --time-format '{}' or '{}', or "
      "--time-field none",
      Quoted(values[0]), best[0], best[1]);
}

}  // namespace linkcast
