// Which columns of an adjacency list hold the node and its neighbours.
#pragma once

#include <optional>
#include <string>

#include "base/status.h"
#include "decode/adjacency_parser.h"
#include "files/table_header.h"

namespace linkcast {

// As the flags say, or else the header's names. Without either, the node comes first and all the
// rest are its neighbours.
absl::StatusOr<AdjacencyColumns> ChooseAdjacencyColumns(const TableShape& shape,
                                                        const InputOptions& options);

// A warning, if the sample's values speak against that choice.
std::optional<std::string> DoubtAdjacencyColumns(const TableShape& shape,
                                                 const AdjacencyColumns& columns,
                                                 const InputOptions& options);

}  // namespace linkcast
