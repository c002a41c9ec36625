#include <absl/strings/cord.h>

#include <csignal>
#include <memory>
#include <new>
#include <string>
#include <string_view>
#include <vector>

#include "base/text.h"
#include "cli/command.h"
#include "cli/command_line.h"
#include "cli/output.h"

namespace linkcast::cli {
namespace {

constexpr char kUsagePayload[] = "linkcast/usage";

struct Entry {
  std::string_view name;
  std::string_view summary;
  std::unique_ptr<Command> (*make)();
};

constexpr Entry kCommands[] = {
    {"serve", "Run the daemon: follow a live graph and answer queries", MakeServeCommand},

    {"send", "Send a file of events to the daemon or to Kafka", MakeSendCommand},

    {"recommend", "List whom to show some users now, with reasons", MakeRecommendCommand},
    {"top", "List the links that an index scores highest, for nodes or the graph", MakeTopCommand},
    {"score", "Score one pair of nodes", MakeScoreCommand},
    {"watch", "Print nodes' lists now and whenever they change", MakeWatchCommand},
    {"stats", "Show a graph's size and what became of its events", MakeStatsCommand},
    {"export", "Write a graph's edges back out", MakeExportCommand},

    {"eval", "Measure how well indices predict held-out edges", MakeEvalCommand},
    {"generate", "Write the events of a synthetic social graph", MakeGenerateCommand},
};

std::string Overview() {
  std::string text =
      "linkcast predicts links in a live social graph.\n\n"
      "Usage: linkcast COMMAND [ARGUMENTS]\n\nCommands:\n";
  for (const Entry& entry : kCommands) {
    text += fmt::format("  {:<11}{}\n", entry.name, entry.summary);
  }
  return text + R"(
Try it, with no daemon:
  linkcast generate --nodes 10000 --edges 100000 > graph.txt
  linkcast recommend 42 --graph graph.txt
  linkcast top 42 --graph graph.txt
  linkcast eval graph.txt --index ra,scf-ra

'linkcast COMMAND --help' lists a command's flags; 'linkcast --version' gives the version.
Exit status: 0 done, 1 failed, 2 wrong usage.
)";
}

absl::Status RunCommand(const Entry& entry, const std::vector<std::string>& arguments) {
  const std::unique_ptr<Command> command = entry.make();
  Flags flags;
  command->Declare(flags);
  const absl::StatusOr<Request> request = ParseCommandLine(arguments, flags);
  if (!request.ok()) return AsUsageError(request.status());
  if (*request == Request::kHelp) return Print(HelpText(entry.name, entry.summary, flags));
  try {
    return command->Run(flags);
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("out of memory; this graph needs a larger machine");
  }
}

// Flushes the output and reports `status`. `help` is the command that explains the right usage.
int Finish(absl::Status status, std::string_view help) {
  status.Update(Flush());
  if (status.ok() || IsClosedPipe(status)) return 0;
  if (!IsUsageError(status)) {
    Note(Message(status));
    return 1;
  }
  Note(fmt::format("{}\nSee '{} --help'.", Message(status), help));
  return 2;
}

int Main(std::vector<std::string> arguments) {
  if (arguments.empty()) {
    Note("name a command\n\n" + Overview());
    return 2;
  }
  if (arguments.size() == 2 && arguments[0] == "help") arguments = {arguments[1], "--help"};
  const std::string name = arguments[0];
  if (name == "--help" || name == "-h" || name == "help") return Finish(Print(Overview()), "");
  if (name == "--version") return Finish(Print("linkcast " LINKCAST_VERSION "\n"), "");
  for (const Entry& entry : kCommands) {
    if (entry.name != name) continue;
    arguments.erase(arguments.begin());
    return Finish(RunCommand(entry, arguments), "linkcast " + name);
  }
  return Finish(UsageError("unknown command {}", Quoted(name)), "linkcast");
}

}  // namespace

absl::Status AsUsageError(absl::Status status) {
  status.SetPayload(kUsagePayload, absl::Cord());
  return status;
}

bool IsUsageError(const absl::Status& status) {
  return status.GetPayload(kUsagePayload).has_value();
}

}  // namespace linkcast::cli

int main(int argc, char** argv) {
  // A closed pipe or socket, or a file at its size limit, is an error to handle, not a death.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  return linkcast::cli::Main({argv + 1, argv + argc});
}
