// `ra` beside NetworKit, which networkit_peer.py runs in a process of its own. One thread each, by
// CPU time.

#include <fcntl.h>
#include <fmt/ranges.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <iterator>
#include <sstream>

#include "bench/fixtures.h"
#include "bench/suites.h"
#include "eval/evaluate.h"
#include "score/scorer.h"

namespace linkcast::bench {
namespace {

constexpr Index kPlainRa{Base::kRa, Form::kPlain};
constexpr int kPeerRounds = 3;

class NetworKitPeer {
 public:
  explicit NetworKitPeer(const GraphVersion& graph) {
    std::string edges = scratch_.Path("edges");
    std::ofstream file(edges, std::ios::binary);
    graph.ForEachEdge([&](Edge edge) { file.write(reinterpret_cast<char*>(&edge), sizeof edge); });
    Require(static_cast<bool>(file.flush()), "the edges can be written");

    std::array<int, 2> input{};
    std::array<int, 2> output{};
    Require(pipe2(input.data(), O_CLOEXEC) == 0 && pipe2(output.data(), O_CLOEXEC) == 0,
            "pipes can be made");
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input[0], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output[1], STDOUT_FILENO);
    std::string python = "python3";
    std::string script = LINKCAST_BENCH_DIR "/networkit_peer.py";
    const std::array<char*, 4> arguments = {python.data(), script.data(), edges.data(), nullptr};
    Require(
        posix_spawnp(&process_, python.c_str(), &actions, nullptr, arguments.data(), environ) == 0,
        "python3 starts");
    posix_spawn_file_actions_destroy(&actions);
    close(input[0]);
    close(output[1]);
    commands_ = input[1];
    answers_ = fdopen(output[0], "r");
  }

  ~NetworKitPeer() {
    close(commands_);
    std::fclose(answers_);
    waitpid(process_, nullptr, 0);
  }

  std::vector<double> Ask(const std::string& command) {
    dprintf(commands_, "%s\n", command.c_str());
    std::string line;
    for (int c = 0; (c = std::fgetc(answers_)) != '\n'; line += static_cast<char>(c)) {
      Require(c != EOF, "NetworKit answers; scripts/bench installs it");
    }
    std::istringstream numbers(line);
    return {std::istream_iterator<double>(numbers), {}};
  }

 private:
  Scratch scratch_;
  pid_t process_ = 0;
  int commands_ = -1;
  std::FILE* answers_ = nullptr;
};

// NetworKit sets the pace: linkcast gets the nodes that it finished, each once and cold.
void CompareLists(const Dataset& dataset, NetworKitPeer& peer, Report& report) {
  const std::vector<NodeId> sample = dataset.SampleNodes(3000);
  std::span<const NodeId> nodes = sample;
  Scorer scorer;
  Require(scorer.TopK(*dataset.graph, nodes.back(), kPlainRa, {})
              .status());  // Sizes its scratch space.
  double ours = 0;
  double theirs = 0;
  for (int round = 0; round < kPeerRounds && !nodes.empty(); ++round) {
    const std::vector<double> answer =
        peer.Ask(fmt::format("top {} {}", Patience(dataset, 1.5), fmt::join(nodes, " ")));
    theirs += answer[0];
    std::vector<std::vector<Link>> lists(answer.size() / 10);
    ours += CpuSecondsOf([&] {
      for (size_t i = 0; i < lists.size(); ++i) {
        lists[i] = scorer.TopK(*dataset.graph, nodes[i], kPlainRa, {})->links;
      }
    });
    for (size_t i = 0; i < 10 * lists.size(); ++i) {
      const double score = i % 10 < lists[i / 10].size() ? lists[i / 10][i % 10].score : 0;
      Require(std::abs(score - answer[1 + i]) <= 1e-6 * score, "NetworKit gives the same top 10");
    }
    nodes = nodes.subspan(lists.size());
  }
  const size_t asked = sample.size() - nodes.size();
  const auto count = static_cast<double>(asked);
  report.Add("Exact `ra` top-10 beside NetworKit's scoring alone, mean time",
             {"graph", "nodes", "linkcast", "NetworKit", "speed-up"},
             {dataset.name, std::to_string(asked), Duration(ours / count), Duration(theirs / count),
              Times(theirs / ours)},
             theirs / ours);
}

void CompareAuc(const Dataset& dataset, NetworKitPeer& peer, Report& report) {
  EvalOptions options{
      .indices = {kPlainRa},
      .metrics = {.matched_auc = false, .lists = false, .zero_share = false, .baseline = false},
      .runs = 1,
      .threads = 1,
      .exact_pairs = 0};
  double ours = INFINITY;
  double theirs = INFINITY;
  Estimate our_auc;
  Estimate their_auc;
  for (options.seed = 1; options.seed <= kPeerRounds; ++options.seed) {
    ours = std::min(ours, CpuSecondsOf([&] {
                      our_auc = *ValueOf(EvaluateRandom(dataset.graph, options)).results[0].auc;
                    }));
    const std::vector<double> answer =
        peer.Ask(fmt::format("auc {} {}", our_auc.standard_error, options.seed));
    theirs = std::min(theirs, answer[0]);
    their_auc = {answer[1], answer[2]};
    Require(std::abs(our_auc.value - their_auc.value) <
                5 * std::hypot(our_auc.standard_error, their_auc.standard_error),
            "NetworKit gives the same AUC");
  }
  const auto show = [](Estimate auc) {
    return fmt::format("{:.4f} ± {:.4f}", auc.value, auc.standard_error);
  };
  report.Add("Random-split AUC of `ra` at the same sampling error",
             {"graph", "linkcast's AUC", "NetworKit's", "linkcast", "NetworKit", "speed-up"},
             {dataset.name, show(our_auc), show(their_auc), Duration(ours), Duration(theirs),
              Times(theirs / ours)},
             theirs / ours);
}

}  // namespace

void BesideNetworKit(const Dataset& dataset, Report& report) {
  NetworKitPeer peer(*dataset.graph);
  CompareLists(dataset, peer, report);
  CompareAuc(dataset, peer, report);
}

}  // namespace linkcast::bench
