#include "decode/avro_values.h"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <iterator>

namespace linkcast {
namespace {

// These hold NUMERIC(150), and bound the work and the text that one value can cause.
constexpr size_t kMaxUnscaledBytes = 64;
constexpr int32_t kMaxScale = 150;

constexpr int64_t kSecondsPerDay = 86'400;
constexpr int64_t kFirstDayOfYear1 = -719'162;
constexpr int64_t kLastDayOfYear9999 = 2'932'896;

// The digits of the absolute value, the least significant first, and none for zero.
std::string ReversedDigits(std::string_view unscaled, bool negative) {
  std::string digits;
  const auto multiply_and_add = [&](unsigned factor, unsigned carry) {
    for (char& digit : digits) {
      carry += (digit - '0') * factor;
      digit = static_cast<char>('0' + carry % 10);
      carry /= 10;
    }
    for (; carry > 0; carry /= 10) digits += static_cast<char>('0' + carry % 10);
  };
  for (const char byte : unscaled) {
    multiply_and_add(256, static_cast<uint8_t>(negative ? ~byte : byte));
  }
  if (negative) multiply_and_add(1, 1);
  return digits;
}

struct FloorDivision {
  FloorDivision(int64_t number, int64_t divisor)
      : quotient(number / divisor - (number % divisor < 0 ? 1 : 0)),
        remainder((number % divisor + divisor) % divisor) {}

  int64_t quotient;
  int64_t remainder;
};

bool AppendIsoDate(int64_t day, std::string& out) {
  if (day < kFirstDayOfYear1 || day > kLastDayOfYear9999) return false;
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(day))};
  fmt::format_to(std::back_inserter(out), FMT_COMPILE("{:04}-{:02}-{:02}"), int{date.year()},
                 unsigned{date.month()}, unsigned{date.day()});
  return true;
}

}  // namespace

bool AppendDecimal(std::string_view unscaled, int32_t scale, std::string& out) {
  if (unscaled.size() > kMaxUnscaledBytes || scale > kMaxScale || scale < -kMaxScale) return false;
  const bool negative = !unscaled.empty() && static_cast<int8_t>(unscaled[0]) < 0;
  std::string digits = ReversedDigits(unscaled, negative);
  if (digits.empty()) {
    out += '0';
    return true;
  }
  for (; scale > 0 && digits[0] == '0'; --scale) digits.erase(0, 1);
  if (scale > 0) {
    digits.resize(std::max<size_t>(digits.size(), scale + 1), '0');
    digits.insert(scale, ".");
  } else {
    digits.insert(0, -scale, '0');
  }
  out.append(negative ? "-" : "").append(digits.rbegin(), digits.rend());
  return true;
}

bool AppendIsoTime(int64_t ticks, AvroType::Meaning unit, std::string& out) {
  if (unit == AvroType::kDays) return AppendIsoDate(ticks, out);
  const auto [ticks_per_second, places] = unit == AvroType::kMillis   ? std::pair(1'000, 3)
                                          : unit == AvroType::kMicros ? std::pair(1'000'000, 6)
                                                                      : std::pair(1'000'000'000, 9);
  const FloorDivision seconds(ticks, ticks_per_second);
  const FloorDivision days(seconds.quotient, kSecondsPerDay);
  if (!AppendIsoDate(days.quotient, out)) return false;
  const std::chrono::hh_mm_ss clock{std::chrono::seconds(days.remainder)};
  fmt::format_to(std::back_inserter(out), FMT_COMPILE("T{:02}:{:02}:{:02}.{:0{}}Z"),
                 clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                 seconds.remainder, places);
  return true;
}

bool AppendUuid(std::string_view bytes, std::string& out) {
  constexpr size_t kUuidBytes = 16;
  if (bytes.size() != kUuidBytes) return false;
  for (size_t i = 0; i < bytes.size(); ++i) {
    if (i == 4 || i == 6 || i == 8 || i == 10) out += '-';
    fmt::format_to(std::back_inserter(out), FMT_COMPILE("{:02x}"), static_cast<uint8_t>(bytes[i]));
  }
  return true;
}

}  // namespace linkcast
