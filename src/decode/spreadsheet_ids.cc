#include "decode/spreadsheet_ids.h"

#include <algorithm>

#include "base/text.h"
#include "decode/text_fields.h"
#include "decode/words.h"

namespace linkcast {
namespace {

constexpr std::string_view kCellErrors[] = {"#DIV/0!", "#N/A",  "#NAME?",  "#NULL!",
                                            "#NUM!",   "#REF!", "#SPILL!", "#VALUE!"};
constexpr std::string_view kSummaryWords[] = {"grandtotal", "inf",   "infinity", "subtotal",
                                              "sum",        "total", "totals"};

// As "1,600", "1.600" and "12 345 678" are.
bool HasThousandsMarks(std::string_view id) {
  constexpr size_t kGroup = 3;
  const size_t first = id.find_first_of(",. '");
  if (first > kGroup || !IsDigits(id.substr(0, first))) return false;
  for (std::string_view rest = id.substr(first); !rest.empty(); rest.remove_prefix(1 + kGroup)) {
    if (rest.size() <= kGroup || rest[0] != id[first] || !IsDigits(rest.substr(1, kGroup)))
      return false;
  }
  return true;
}

}  // namespace

bool StartsWithCellError(std::string_view line) {
  return line.starts_with('#') && std::ranges::any_of(kCellErrors, [&](std::string_view error) {
           return line.starts_with(error);
         });
}

void DoubtSpreadsheetId(std::string_view id, bool among_integers, WarningList& warnings) {
  constexpr std::string_view kSubject = "spreadsheet ids";
  std::string_view what;
  if (StartsWithCellError(id)) {
    what = "a formula's error";
  } else if (among_integers && HasThousandsMarks(id)) {
    what = "a number with thousands marks";
  } else if (among_integers && IsAmong(kSummaryWords, NormalName(id))) {
    what = "the result of a sum";
  }
  if (what.empty() || warnings.Has(kSubject)) return;
  warnings.Raise(kSubject, fmt::format("{} was read as an id, but looks like {}; correct the file, "
                                       "or pass --format edges if it is an id",
                                       Quoted(id), what));
}

}  // namespace linkcast
