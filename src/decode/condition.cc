#include "decode/condition.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <compare>
#include <optional>
#include <tuple>

#include "base/text.h"
#include "decode/text_fields.h"
#include "decode/times.h"
#include "decode/words.h"

namespace linkcast {
namespace {

// These take something off the front of `text`, with the blanks after it.

bool TakeSymbol(std::string_view& text, std::string_view symbol) {
  if (!text.starts_with(symbol)) return false;
  text = TrimBlanks(text.substr(symbol.size()));
  return true;
}

bool TakeKeyword(std::string_view& text, std::string_view keyword) {
  const std::string_view word = text.substr(0, text.find_first_of(" \t("));
  return std::ranges::equal(keyword, word, {}, {}, absl::ascii_tolower) && TakeSymbol(text, word);
}

// Text in quotes, or else up to one of `stops`. Nothing if there is none, or a quote is left open.
std::optional<std::string> TakeTerm(std::string_view& text, std::string_view stops) {
  const bool quoted = text.starts_with('\'') || text.starts_with('"');
  const size_t end = quoted ? text.find(text[0], 1) : text.find_first_of(stops);
  if (quoted && end == text.npos) return std::nullopt;
  const std::string_view term = quoted ? text.substr(1, end - 1) : TrimBlanks(text.substr(0, end));
  text = TrimBlanks(text.substr(std::min(text.size(), quoted ? end + 1 : end)));
  return quoted || !term.empty() ? std::optional<std::string>(term) : std::nullopt;
}

// Whether a value without quotes looks like more of a condition than this grammar has.
bool GoesOn(std::string_view value) {
  const std::string lower = absl::AsciiStrToLower(std::string(value));
  return lower.find(" and ") != lower.npos || lower.find(" or ") != lower.npos ||
         lower.find_first_of("=<>") == 0 || lower == "null";
}

// Databases write true as t or 1, and pandas writes 1 as 1.0.
bool IsSameValue(std::string_view value, std::string_view wanted) {
  if (value == wanted) return true;
  if (IsTrue(wanted)) return IsTrue(value);
  if (IsFalse(wanted)) return IsFalse(value);
  // Long integers would lose digits as doubles.
  if (value.find('.') == value.npos && wanted.find('.') == wanted.npos) return false;
  const std::optional<double> number = ParseNumber(value);
  return number && number == ParseNumber(wanted);
}

std::partial_ordering CompareValues(std::string_view value, std::string_view limit) {
  if (const std::optional<double> number = ParseNumber(limit)) {
    if (const std::optional<double> own = ParseNumber(value)) return *own <=> *number;
  }
  const std::optional<int64_t> time = ParseTime(value);
  return time ? time <=> ParseTime(limit) : std::partial_ordering::unordered;
}

}  // namespace

absl::StatusOr<Condition> Condition::Parse(std::string_view text) {
  Condition condition;
  condition.text_ = text;
  std::string_view rest = TrimBlanks(text);
  const std::optional<std::string> field = TakeTerm(rest, " \t=!<>");
  if (!field || field->empty() || !condition.ParseTest(rest)) {
    return InvalidArgument(
        "cannot read the condition {}; write one such as 'deleted_at is null', status=accepted, "
        "'status in (accepted, close)' or 'rating >= 4'. Quote a name that has spaces, and repeat "
        "--where for \"and\"",
        Quoted(text));
  }
  condition.field_ = *field;
  return condition;
}

bool Condition::ParseTest(std::string_view rest) {
  if (TakeKeyword(rest, "is")) {
    negated_ = TakeKeyword(rest, "not");
    if (TakeKeyword(rest, "null")) return rest.empty();
    test_ = Test::kAmong;
    const bool truth = TakeKeyword(rest, "true");
    values_ = {truth ? "true" : "false"};
    return (truth || TakeKeyword(rest, "false")) && rest.empty();
  }
  negated_ = TakeKeyword(rest, "not");
  if (TakeKeyword(rest, "in")) return ParseList(rest);
  if (negated_) return false;

  // Longer symbols first.
  constexpr std::tuple<std::string_view, Test, bool> kSymbols[] = {
      {"==", Test::kAmong, false},  {"!=", Test::kAmong, true},    {"<>", Test::kAmong, true},
      {"<=", Test::kAtMost, false}, {">=", Test::kAtLeast, false}, {"=", Test::kAmong, false},
      {"<", Test::kLess, false},    {">", Test::kGreater, false}};
  for (const auto& [symbol, test, negated] : kSymbols) {
    if (!TakeSymbol(rest, symbol)) continue;
    test_ = test;
    negated_ = negated;
    const std::string_view written = rest;
    const std::optional<std::string> value = TakeTerm(rest, "");
    if (!value || !rest.empty() || (*value == written && GoesOn(written))) return false;
    values_ = {*value};
    return test == Test::kAmong || ParseNumber(*value) || ParseTime(*value);
  }
  return false;
}

bool Condition::ParseList(std::string_view rest) {
  test_ = Test::kAmong;
  if (!TakeSymbol(rest, "(")) return false;
  do {
    const std::optional<std::string> value = TakeTerm(rest, ",)");
    if (!value) return false;
    values_.push_back(*value);
  } while (TakeSymbol(rest, ","));
  return rest == ")";
}

bool Condition::Holds(std::string_view value) const {
  const auto is_same = [&](const std::string& wanted) { return IsSameValue(value, wanted); };
  switch (test_) {
    case Test::kNull:
      return IsMissing(value) != negated_;
    case Test::kAmong:
      return std::ranges::any_of(values_, is_same) != negated_;
    case Test::kLess:
      return std::is_lt(CompareValues(value, values_[0]));
    case Test::kAtMost:
      return std::is_lteq(CompareValues(value, values_[0]));
    case Test::kGreater:
      return std::is_gt(CompareValues(value, values_[0]));
    case Test::kAtLeast:
      return std::is_gteq(CompareValues(value, values_[0]));
  }
  return false;
}

bool Condition::Holds(std::string_view value, WarningList& warnings) const {
  constexpr std::string_view kSubject = "near miss";
  const bool holds = Holds(value);
  const bool missed = test_ == Test::kAmong && holds == negated_;
  if (!missed || value.empty() || !absl::ascii_isalpha(value[0]) || warnings.Has(kSubject))
    return holds;
  if (std::ranges::count(values_, NormalName(value), NormalName) > 0) {
    warnings.Raise(kSubject, fmt::format("--where {} compares text exactly, so {} does not match; "
                                         "list each spelling, as in 'FIELD in (A, B)'",
                                         Quoted(text_), Quoted(value)));
  }
  return holds;
}

}  // namespace linkcast
