#include "cli/flags.h"

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <absl/time/time.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "base/text.h"

namespace linkcast::cli {
namespace {

constexpr std::array<std::string_view, 5> kSizeUnits = {"B", "KiB", "MiB", "GiB", "TiB"};

// Takes a finite number off the front of `text`.
std::optional<double> ConsumeNumber(std::string_view& text) {
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || !std::isfinite(number)) return std::nullopt;
  text.remove_prefix(end - text.data());
  return number;
}

absl::StatusOr<double> ParseNumber(std::string_view text) {
  std::string_view rest = text;
  const std::optional<double> number = ConsumeNumber(rest);
  if (!number || !rest.empty()) return InvalidArgument("expected a number, not {}", Quoted(text));
  return *number;
}

std::vector<std::string> SplitAtCommas(std::string_view text) {
  std::vector<std::string> parts(1);
  for (size_t i = 0; i < text.size(); ++i) {
    if (text.substr(i).starts_with("\\,")) {
      parts.back() += text[++i];
    } else if (text[i] == ',') {
      parts.emplace_back();
    } else {
      parts.back() += text[i];
    }
  }
  return parts;
}

}  // namespace

absl::StatusOr<std::chrono::milliseconds> ParseDuration(std::string_view text) {
  // Abseil has no unit for days.
  std::string_view rest = text;
  absl::Duration duration;
  bool valid = true;
  if (const std::optional<double> days = ConsumeNumber(rest); days && rest == "d") {
    duration = absl::Hours(24 * *days);
  } else {
    valid = absl::ParseDuration(std::string(text), &duration);
  }
  // The upper bound keeps "now + duration" within a nanosecond clock.
  if (!valid || duration < absl::ZeroDuration() || duration > absl::Hours(24 * 36500)) {
    return InvalidArgument("expected a duration such as 500ms, 30s, 5m, 2h or 1d, not {}",
                           Quoted(text));
  }
  return absl::ToChronoMilliseconds(absl::Ceil(duration, absl::Milliseconds(1)));
}

std::string FormatDuration(std::chrono::milliseconds duration) {
  return absl::FormatDuration(absl::FromChrono(duration));
}

absl::StatusOr<uint64_t> ParseSize(std::string_view text) {
  const std::string lower = absl::AsciiStrToLower(std::string(text));
  std::string_view unit = lower;
  double bytes = ConsumeNumber(unit).value_or(-1);
  if (unit.starts_with(' ')) unit.remove_prefix(1);
  const size_t power = unit.empty() ? unit.npos : std::string_view("kmgt").find(unit[0]);
  if (power != unit.npos) {
    bytes = std::ldexp(bytes, 10 * (static_cast<int>(power) + 1));
    unit.remove_prefix(unit.substr(1) == "ib" ? 2 : 1);
  }
  if (bytes < 0 || bytes >= 0x1p63 || !(unit.empty() || unit == "b")) {
    return InvalidArgument("expected a size such as 4096, 512MiB or 2GiB, not {}", Quoted(text));
  }
  return static_cast<uint64_t>(std::ceil(bytes));
}

std::string FormatSize(uint64_t bytes) {
  size_t unit = 0;
  for (; bytes > 0 && bytes % 1024 == 0 && unit + 1 < kSizeUnits.size(); ++unit) bytes /= 1024;
  return fmt::format("{}{}", bytes, unit == 0 ? "" : kSizeUnits[unit]);
}

absl::StatusOr<uint64_t> ParseCount(std::string_view text, uint64_t max) {
  uint64_t count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) {
    return InvalidArgument("expected a whole number of 0 or more, not {}", Quoted(text));
  }
  if (error != std::errc() || count > max) return InvalidArgument("must be at most {}", max);
  return count;
}

Flag& Flag::Value(std::string placeholder) {
  value_name = std::move(placeholder);
  return *this;
}

Flag& Flag::Default(std::string text) {
  default_text = std::move(text);
  return *this;
}

Flag& Flag::Required() {
  required = true;
  return Default("");
}

Flag& Flag::Repeated() {
  repeated = true;
  return *this;
}

Flag& Flag::Commas() {
  commas = true;
  return Repeated();
}

Flag& Flag::Range(double min, double max) {
  set = [min, max, store = std::move(set)](std::string_view text) -> absl::Status {
    ASSIGN_OR_RETURN(const double number, ParseNumber(text));
    if (number >= min && number <= max) return store(text);
    if (std::isinf(max)) return InvalidArgument("must be at least {}, not {}", min, text);
    return InvalidArgument("must be from {} to {}, not {}", min, max, text);
  };
  return *this;
}

Flag& Flag::OneOf(std::vector<std::string> choices) {
  value_name = fmt::format("{}", fmt::join(choices, "|"));
  set = [choices = std::move(choices), store = std::move(set)](std::string_view text) {
    if (std::ranges::find(choices, text) != choices.end()) return store(text);
    return InvalidArgument("expected one of {}, not {}", fmt::join(choices, ", "), Quoted(text));
  };
  return *this;
}

Flag& Flag::Overrides(std::string other) {
  overrides = std::move(other);
  return *this;
}

absl::Status Flag::Take(std::string_view text) {
  if (given && !repeated) return InvalidArgument("{} is given twice; give it once", name);
  given = true;
  for (const std::string& value : commas ? SplitAtCommas(text) : std::vector{std::string(text)}) {
    if (const absl::Status status = set(value); !status.ok()) {
      return InvalidArgument("{}: {}", name, Message(status));
    }
  }
  return absl::OkStatus();
}

void Flags::AllowConfigFile() {
  Add("--config", &config_file_, "Read flags from lines of name = value; the command line wins")
      .Value("FILE");
}

Flag& Flags::Custom(std::string name, std::string value_name, std::string help, Flag::Setter set) {
  return flags_.emplace_back(Flag{.name = std::move(name),
                                  .help = std::move(help),
                                  .group = group_,
                                  .value_name = std::move(value_name),
                                  .set = std::move(set)});
}

Flag& Flags::Add(std::string name, bool* value, std::string help) {
  const auto parse = [](std::string_view text) -> absl::StatusOr<bool> {
    if (bool on = false; absl::SimpleAtob(std::string(text), &on)) return on;
    return InvalidArgument("expected true or false, not {}", Quoted(text));
  };
  return Custom(std::move(name), "", std::move(help), Into(value, parse));
}

Flag& Flags::Add(std::string name, std::string* value, std::string help) {
  const auto parse = [](std::string_view text) -> absl::StatusOr<std::string> {
    // Most often an unset shell variable, which must not pass for "use the default".
    if (text.empty()) return InvalidArgument("the value is empty");
    return std::string(text);
  };
  return Custom(std::move(name), "TEXT", std::move(help), Into(value, parse)).Default(*value);
}

Flag& Flags::Add(std::string name, double* value, std::string help) {
  return Custom(std::move(name), "X", std::move(help), Into(value, ParseNumber))
      .Default(fmt::format("{}", *value));
}

Flag& Flags::Add(std::string name, std::chrono::milliseconds* value, std::string help) {
  return Custom(std::move(name), "DURATION", std::move(help), Into(value, ParseDuration))
      .Default(FormatDuration(*value));
}

Flag& Flags::Add(std::string name, std::vector<std::string>* values, std::string help) {
  auto append = [values, first = true](std::string_view text) mutable {
    if (std::exchange(first, false)) values->clear();
    values->emplace_back(text);
    return absl::OkStatus();
  };
  return Custom(std::move(name), "TEXT", std::move(help), append)
      .Default(fmt::format("{}", fmt::join(*values, ",")))
      .Repeated();
}

Flag& Flags::AddSize(std::string name, uint64_t* bytes, std::string help) {
  return Custom(std::move(name), "SIZE", std::move(help), Into(bytes, ParseSize))
      .Default(FormatSize(*bytes));
}

bool Flags::Given(std::string_view name) const {
  const auto flag = std::ranges::find(flags_, name, &Flag::name);
  return flag != flags_.end() && flag->given;
}

Flag* Flags::Find(std::string_view name) {
  const auto flag = std::ranges::find(flags_, name, &Flag::name);
  return flag == flags_.end() ? nullptr : &*flag;
}

}  // namespace linkcast::cli
