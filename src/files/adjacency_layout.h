// Works out the delimiter, the header and the columns of an adjacency list from its first lines.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "base/status.h"
#include "decode/adjacency_parser.h"
#include "decode/warning_list.h"

namespace linkcast {

struct AdjacencyFileLayout {
  AdjacencyLayout parser;
  size_t skip_lines = 0;
  std::string description;
};

absl::StatusOr<AdjacencyFileLayout> InferAdjacencyLayout(
    std::span<const std::string_view> first_lines, const InputOptions& options,
    WarningList& warnings);

}  // namespace linkcast
