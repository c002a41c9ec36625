#include <poll.h>
#include <unistd.h>

#include <csignal>
#include <set>
#include <thread>

#include "cli/client.h"
#include "cli/command.h"
#include "cli/list_printer.h"
#include "cli/output.h"
#include "cli/query_flags.h"

namespace linkcast::cli {
namespace {

constexpr char kWatchExamples[] =
    R"(Runs until it is interrupted or the daemon stops. Lists are always exact.

Examples:
  linkcast watch alice bob --server 127.0.0.1:50051
  linkcast watch alice --server 127.0.0.1:50051 -k 3 --json
)";

// A watch has no end of its own, so being stopped is success. Each list is flushed as it comes,
// which leaves nothing to clean up.
void ExitWhenNoLongerWanted() {
  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, [](int) { _exit(0); });
  // Otherwise `watch | head -1` would last until the list next changes.
  std::thread([] {
    pollfd output{.fd = STDOUT_FILENO, .events = 0};
    while (poll(&output, 1, -1) < 0 && errno == EINTR) continue;
    if ((output.revents & (POLLERR | POLLHUP)) != 0) _exit(0);
  }).detach();
}

class WatchCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Add("NODE", &nodes_, "The nodes to watch, which need not exist yet").Required();
    query_.Declare(flags);
    flags.Group("Output");
    flags.Add("--json", &json_, "A line of JSON for each list");
    flags.Group("Daemon");
    connection_.Declare(flags);
    flags.Find("--server")->Required();
    flags.Footer(kWatchExamples);
  }

  absl::Status Run(const Flags& flags) override {
    RETURN_IF_ERROR(connection_.Check(flags));
    RETURN_IF_ERROR(CheckNodeNames(nodes_));
    ASSIGN_OR_RETURN(const ListRequest query, query_.Request());
    ListRequests requests;
    std::set<std::string_view> seen;
    for (const std::string& node : nodes_) {
      if (seen.insert(node).second) requests.emplace_back(query).node = node;
    }
    ASSIGN_OR_RETURN(Client client, Client::Connect(connection_));
    ExitWhenNoLongerWanted();
    return client.Watch(requests, [&](const NamedList& list) { return Show(list, query.reasons); });
  }

 private:
  absl::Status Show(const NamedList& list, bool reasons) {
    ListPrinter printer(json_ ? ListStyle::kJson : ListStyle::kTable, reasons);
    if (!json_) {
      RETURN_IF_ERROR(Print(fmt::format("{}{} at version {}\n", std::exchange(gap_, "\n"),
                                        list.index, list.version)));
    }
    printer.AddList(list);
    RETURN_IF_ERROR(printer.Emit());
    return Flush();
  }

  std::vector<std::string> nodes_;
  bool json_ = false;
  QueryFlags query_;
  ConnectionFlags connection_;
  std::string_view gap_;  // Before a table: a blank line, except the first time.
};

}  // namespace

std::unique_ptr<Command> MakeWatchCommand() { return std::make_unique<WatchCommand>(); }

}  // namespace linkcast::cli
