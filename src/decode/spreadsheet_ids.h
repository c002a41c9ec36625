// What a spreadsheet leaves where an id should be. Each is read as an id, with a warning.
#pragma once

#include <string_view>

#include "decode/warning_list.h"

namespace linkcast {

// Such as "#N/A,7", which is a row and no comment.
bool StartsWithCellError(std::string_view line);

// Warns of a formula's error and, `among_integers`, of "Total" and of "1,600".
void DoubtSpreadsheetId(std::string_view id, bool among_integers, WarningList& warnings);

}  // namespace linkcast
