// Fills a command's flags from its arguments and its config file, and words its --help.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "cli/flags.h"

namespace linkcast::cli {

enum class Request { kRun, kHelp };

// `arguments` follow the command's name. Every failure is wrong usage.
absl::StatusOr<Request> ParseCommandLine(const std::vector<std::string>& arguments, Flags& flags);

std::string HelpText(std::string_view command, std::string_view summary, const Flags& flags);

}  // namespace linkcast::cli
