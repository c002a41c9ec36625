// A file's first records can settle what one message cannot: whether 02/03/2024 is in February.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "decode/input_options.h"

namespace linkcast {

// The time format of the records on these lines, or empty if they need none or leave it open.
std::string InferJsonTimeFormat(std::span<const std::string_view> lines,
                                const InputOptions& options);

}  // namespace linkcast
