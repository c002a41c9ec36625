// Looks at the first rows of a table for signs that it is no edge list, or that the wrong columns
// were taken for its ends. Nothing here changes how a file is read.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "decode/input_options.h"
#include "decode/line_parser.h"
#include "files/table_header.h"

namespace linkcast {

// A warning if the table looks like a matrix or a list of neighbours, whichever columns are read.
std::optional<std::string> DoubtShape(const TableShape& shape, const InputOptions& options);

// A warning if the ends of `layout` look like something other than nodes.
std::optional<std::string> DoubtEnds(const TableShape& shape, const LineLayout& layout,
                                     const InputOptions& options);

// Whether the rows are METIS's: a line of sizes, then the neighbours of node 1, of node 2 and so
// on.
bool IsMetis(const TableShape& shape);
inline constexpr std::string_view kMetisWarning =
    "this looks like a METIS graph, an adjacency list whose lines do not name their node; awk 'NR "
    "> 1 {print NR - 1, $0}' makes it fit --format adjacency";

}  // namespace linkcast
