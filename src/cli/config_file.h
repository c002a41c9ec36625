// The file behind --config. docs/cli.md gives its syntax, which is the flat part of TOML with
// optional quotes. Kafka passwords go through here, so no error shows the text of a line.
#pragma once

#include <string>

#include "base/status.h"
#include "cli/flags.h"

namespace linkcast::cli {

// Sets the flags that the command line left alone. An unknown key is an error.
absl::Status ApplyConfigFile(const std::string& path, Flags& flags);

}  // namespace linkcast::cli
