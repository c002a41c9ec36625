#include "decode/float_ids.h"

#include <cmath>
#include <optional>
#include <string>

#include "base/text.h"
#include "decode/times.h"

namespace linkcast {

bool IsExactInteger(double number) {
  return number == std::trunc(number) && std::abs(number) < 0x1p53;
}

FloatId ParseFloatId(std::string_view text) {
  const size_t plus = text.find('+', 1);
  const std::string_view mantissa = text.substr(0, plus == text.npos ? plus : plus - 1);
  const size_t point = mantissa.find_first_of(".,");
  if (plus == text.npos && point == text.npos) return {};
  const std::optional<double> number = ParseNumber(text);
  if (!number || *number != std::trunc(*number) || mantissa.size() == point + 1) return {};
  if (!IsExactInteger(*number)) return {FloatId::kRounded};

  const auto value = static_cast<int64_t>(*number);
  if (plus == text.npos || (point != text.npos && mantissa.ends_with("00"))) {
    return {FloatId::kWhole, value};
  }
  // printf's %g and spreadsheets round to six digits, so fewer show that nothing was cut off.
  constexpr size_t kMaxRoundMantissa = sizeof("1.234") - 1;
  const bool from_r = text[plus - 1] == 'e' && mantissa.size() <= kMaxRoundMantissa &&
                      text.size() < std::to_string(value).size();
  return {from_r ? FloatId::kRound : FloatId::kRounded, value};
}

void DoubtRoundedId(std::string_view id, WarningList& warnings) {
  constexpr std::string_view kSubject = "rounded ids";
  if (warnings.Has(kSubject)) return;
  warnings.Raise(
      kSubject,
      fmt::format(
          "ids such as {} were rounded to floats, so different nodes may have become one; export "
          "the ids as text, or pass --format edges to keep those of an edge list as they are",
          Quoted(id)));
}

}  // namespace linkcast
