// Assigns the columns of one table: first what the flags name, then what the header suggests, then
// what the values do.
#pragma once

#include <string>

#include "base/status.h"
#include "decode/input_options.h"
#include "decode/row_parser.h"
#include "decode/table_header.h"

namespace linkcast {

// Fails, naming the flag that settles it, where the columns could be read in two ways.
absl::StatusOr<RowLayout> ChooseColumns(const TableShape& shape, const InputOptions& options);

// Such as `source "fan", target "idol", no time`.
std::string DescribeColumns(const RowLayout& layout, const Row& names);

}  // namespace linkcast
