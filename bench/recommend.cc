// What learning and a recommended list cost. The dataset's edges are taken as follows that come a
// second apart, in a random order unless they were generated in one.

#include <absl/flags/declare.h>
#include <absl/flags/flag.h>

#include <algorithm>
#include <limits>

#include "bench/daemon.h"
#include "bench/fixtures.h"
#include "bench/suites.h"
#include "learn/learner.h"
#include "query/recommender.h"

ABSL_DECLARE_FLAG(std::string, program);

namespace linkcast::bench {
namespace {

constexpr size_t kRecommendedLists = 5000;

void LearnFrom(const Dataset& dataset, std::span<const Edge> follows, Graph& graph,
               Learner& learner) {
  constexpr size_t kFollowsPerVersion = 8192;
  graph.SetEdgeMode(EdgeMode::kEither);
  for (const std::string& name : dataset.names) graph.Intern(name);
  GraphPtr before = graph.Publish();
  std::vector<Change> changes;
  for (size_t i = 0; i < follows.size(); ++i) {
    graph.Apply(Op::kAdd, follows[i],
                {.time_ms = static_cast<int64_t>(i) * 1000, .changes = &changes});
    if ((i + 1) % kFollowsPerVersion != 0 && i + 1 != follows.size()) continue;
    const GraphPtr after = graph.Publish();
    learner.Hear({std::exchange(before, after), after, changes});
    changes.clear();
  }
}

// The lists are those of users who have just acted, who have more contacts than most.
void MeasureLists(const Dataset& dataset, std::span<const Edge> follows, Report& report) {
  Graph graph;
  Learner learner({});
  LearnFrom(dataset, follows, graph, learner);
  const double learning = CpuSecondsOf([&] { learner.Work(); });
  Queries queries({});
  const Recommender recommender(queries, &learner);
  const GraphPtr version = graph.Pin();
  const auto users = follows.last(std::min(follows.size(), kRecommendedLists));
  const auto list_all = [&] {
    for (const Edge follow : users) {
      const RecommendedList list =
          ValueOf(recommender.Recommend(*version, {.node = dataset.names[follow.u]}));
      Require(list.links.size() == kDefaultK, "every list is full");
    }
  };
  report.Add(
      "Recommend: a list of 10 with its reasons",
      {"graph", "ranker", "CPU", "learning from the backlog"},
      {dataset.name, recommender.RankerName(),
       Duration(Race({list_all}).front() / static_cast<double>(users.size())), Duration(learning)});
}

struct LoadingCosts {
  double seconds = std::numeric_limits<double>::infinity();
  double resident_bytes = 0;
};

void MeasureLoading(const Scratch& scratch, const std::string& learning, LoadingCosts& least) {
  const double start = WallSeconds();
  Daemon daemon(absl::GetFlag(FLAGS_program),
                {"--ephemeral", "--edges=either", "--load=" + scratch.Path("follows"),
                 "--learning=" + learning},
                scratch.Path("log"));
  least.seconds = std::min(least.seconds, WallSeconds() - start);
  if (least.resident_bytes > 0) return;
  while (daemon.Status().learning_backlog() > 0) {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
  least.resident_bytes = daemon.ResidentBytes();
}

void MeasureDaemons(const Dataset& dataset, std::span<const Edge> follows, Report& report) {
  constexpr int64_t kFirstSecond = 1'700'000'000;
  const Scratch scratch;
  {
    auto file = fmt::output_file(scratch.Path("follows"));
    for (int64_t second = kFirstSecond; const auto [u, v] : follows) {
      file.print("{} {} {}\n", dataset.names[u], dataset.names[v], second++);
    }
  }
  LoadingCosts on;
  LoadingCosts off;
  for (int round = 0; round < 3; ++round) {
    MeasureLoading(scratch, "on", on);
    MeasureLoading(scratch, "off", off);
  }
  const auto count = static_cast<double>(follows.size());
  report.Add("Learning: the daemon loads timed follows",
             {"graph", "learning off", "learning on", "share", "more resident bytes a node"},
             {dataset.name, Rate(count, off.seconds), Rate(count, on.seconds),
              Percent(off.seconds / on.seconds),
              Number((on.resident_bytes - off.resident_bytes) /
                     static_cast<double>(dataset.names.size()))});
}

}  // namespace

void Recommending(const Dataset& dataset, Report& report) {
  if (!IsRepresentative(dataset)) return;
  const std::vector<Edge> follows = dataset.generated ? dataset.edges : dataset.Shuffled();
  MeasureLists(dataset, follows, report);
  MeasureDaemons(dataset, follows, report);
}

}  // namespace linkcast::bench
