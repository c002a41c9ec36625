// Times as people write them, to milliseconds since 1970 UTC.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/status.h"

namespace linkcast {

// A time format: days as spreadsheets count them.
inline constexpr std::string_view kSpreadsheetDays = "excel";

// A decimal number, perhaps signed, with a point or a comma, or with an exponent.
std::optional<double> ParseNumber(std::string_view text);

// `format` is InputOptions::time_format. When it is empty, `text` is an ISO 8601 time (UTC unless
// it says otherwise) or a number whose size gives its unit.
std::optional<int64_t> ParseTime(std::string_view text, std::string_view format = {});
// A date such as "16/03/2024" or "Sat Mar 16 00:00:00 +0000 2024", if it can be read in one way
// only.
std::optional<int64_t> ParseUnambiguousDate(std::string_view text);
absl::Status BadTime(std::string_view text, std::string_view format);

// Whether text with no name to go by is a time rather than a weight: an ISO 8601 time, or a number
// that falls between 1979 and 2100 in seconds, milliseconds, microseconds or nanoseconds.
bool LooksLikeTime(std::string_view text);

// Empty, or what databases and spreadsheets write for no value.
bool IsMissing(std::string_view text);

// The time format of a column, from some of its values: empty if ParseTime() needs none. Fails for
// dates that could be day first or month first. Its `name` may be empty.
absl::StatusOr<std::string> InferTimeFormat(std::span<const std::string> values,
                                            std::string_view name);

}  // namespace linkcast
