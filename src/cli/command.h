// What a subcommand is, and how its result becomes the exit status: 0 done, 1 failed, 2 wrong
// usage. A command never exits or prints its own error: main() does both.
#pragma once

#include <memory>
#include <string_view>
#include <utility>

#include "base/status.h"
#include "cli/flags.h"

namespace linkcast::cli {

class Command {
 public:
  virtual ~Command() = default;

  // Binds flags to members of the command.
  virtual void Declare(Flags& flags) = 0;
  // Runs after the flags are parsed. Standard output is flushed afterwards.
  virtual absl::Status Run(const Flags& flags) = 0;
};

// Marks a failure as the caller's wrong usage. Any other failure, kInvalidArgument too, exits 1.
absl::Status AsUsageError(absl::Status status);
bool IsUsageError(const absl::Status& status);

template <typename... Args>
absl::Status UsageError(fmt::format_string<Args...> format, Args&&... args) {
  return AsUsageError(InvalidArgument(format, std::forward<Args>(args)...));
}

std::unique_ptr<Command> MakeServeCommand();
std::unique_ptr<Command> MakeSendCommand();
std::unique_ptr<Command> MakeRecommendCommand();
std::unique_ptr<Command> MakeTopCommand();
std::unique_ptr<Command> MakeScoreCommand();
std::unique_ptr<Command> MakeWatchCommand();
std::unique_ptr<Command> MakeStatsCommand();
std::unique_ptr<Command> MakeEvalCommand();
std::unique_ptr<Command> MakeGenerateCommand();
std::unique_ptr<Command> MakeExportCommand();

}  // namespace linkcast::cli
