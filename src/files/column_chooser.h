// Assigns the columns of one table: first what the flags name, then what the header suggests, then
// what the values do.
#pragma once

#include <string>

#include "base/status.h"
#include "decode/input_options.h"
#include "decode/line_parser.h"
#include "files/table_header.h"

namespace linkcast {

// Fails, naming the flag that settles it, where the columns could be read in two ways.
absl::StatusOr<LineLayout> ChooseColumns(const TableShape& shape, const InputOptions& options,
                                         WarningList& warnings);

// Such as `source "fan", target "idol", no time`.
std::string ColumnSummary(const LineLayout& layout, const Cells& names);

}  // namespace linkcast
