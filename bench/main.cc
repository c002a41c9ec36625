#include <absl/flags/flag.h>
#include <absl/flags/parse.h>
#include <absl/flags/usage.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <string>
#include <vector>

#include "bench/suites.h"

ABSL_FLAG(std::vector<std::string>, suites, {}, "Run only these suites");

namespace linkcast::bench {
namespace {

struct Suite {
  std::string_view name;
  void (*run)(const Dataset&, Report&);
};

constexpr Suite kSuites[] = {
    {"recommend", Recommending},
    {"exact", ExactQueries},
    {"batch", BatchedQueries},
    {"budget", BudgetedQueries},
    {"indices", IndexCosts},
    {"tracked", TrackedRows},
    {"tracked-daemon", TrackedRowsInDaemon},
    {"apply", ApplyingEvents},
    {"memory", Memory},
    {"hubs", Hubs},
    {"auto", BlendCost},
    {"networkit", BesideNetworKit},
    {"restore", Restore},
    {"kafka", KafkaIngest},
    {"publish", Publishing},
    {"store", Storing},
    {"grpc", GrpcQueries},
    {"watch", WatchedLists},
    {"follows", Follows},
    {"http", HttpQueries},
    {"overload", BesideLongQueries},
};

// A file, or a number of edges to generate, with a node for every 20.
Dataset Load(const std::string& argument) {
  if (argument.find_first_not_of("0123456789") != std::string::npos) {
    return ValueOf(Dataset::FromFile(argument));
  }
  const uint64_t edges = std::strtoull(argument.c_str(), nullptr, 10);
  return ValueOf(Dataset::Generated(edges / 20, edges));
}

void Run(const std::vector<std::string>& names, std::span<char*> graphs) {
  for (const std::string& name : names) {
    // scripts/bench runs the suite "python" itself.
    Require(name == "python" || std::ranges::count(kSuites, name, &Suite::name) > 0,
            name + " is a suite");
  }
  Report report;
  for (const char* graph : graphs) {
    const Dataset dataset = Load(graph);
    for (const Suite& suite : kSuites) {
      if (names.empty() || std::ranges::count(names, suite.name) > 0) suite.run(dataset, report);
    }
  }
  report.Print();
}

}  // namespace
}  // namespace linkcast::bench

int main(int argc, char** argv) {
  absl::SetProgramUsageMessage("[--suites=A,B] (FILE | EDGES)...  Run it through scripts/bench.");
  std::vector<char*> arguments = absl::ParseCommandLine(argc, argv);
  spdlog::set_level(spdlog::level::err);
  linkcast::bench::Run(absl::GetFlag(FLAGS_suites), std::span(arguments).subspan(1));
}
