// Integer ids that went through a table of floats, as in pandas, NumPy, R and spreadsheets.
#pragma once

#include <cstdint>
#include <string_view>

#include "decode/warning_list.h"

namespace linkcast {

struct FloatId {
  enum Form : uint8_t {
    kNone,     // No integer written as a float: "7", "7.5" or "ann".
    kWhole,    // "7.0" or "7.000e+00".
    kRound,    // "1e+05", which R writes among plain integers because it is shorter.
    kRounded,  // "1.23457E+18": digits are lost, so different ids may have become one.
  };
  Form form = kNone;
  int64_t value = 0;  // For kWhole and kRound.
};

FloatId ParseFloatId(std::string_view text);
// Warns of an id whose form is kRounded.
void DoubtRoundedId(std::string_view id, WarningList& warnings);

// Whether `number` has no fraction, and is too small to have been rounded.
bool IsExactInteger(double number);

}  // namespace linkcast
