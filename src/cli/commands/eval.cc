#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cli/command.h"
#include "cli/eval_report.h"
#include "cli/graph_source.h"
#include "cli/input_flags.h"
#include "cli/output.h"
#include "eval/evaluate.h"
#include "eval/replay.h"
#include "files/file_reader.h"
#include "graph/ledger.h"

namespace linkcast::cli {
namespace {

class EvalCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Add("FILE", &path_, "Events, a state folder, or - for standard input").Required();
    flags.Add("--index", &index_names_, "Indices; also auto, and paper for the paper's nine")
        .Value("A,B")
        .Commas();
    flags.Add("--metrics", &metric_names_, "Any of " + MetricOptions()).Value("A,B").Commas();
    flags.Add("-k", &options_.k, "The length of the lists behind recall, precision and MRR")
        .Range(1);
    flags.Add("--json", &json_, "Print one JSON object a line");
    DeclareSplit(flags);
    DeclareSampling(flags);
    input_.Declare(flags);
    flags.Footer(R"(Examples:
  linkcast eval graph.txt --index paper --metrics auc --runs 100
  linkcast eval stream.txt --index auto,ra,scf-ra --split temporal
  linkcast eval stream.txt --split temporal --windows 20 --metrics auc)");
  }

  absl::Status Run(const Flags& flags) override {
    RETURN_IF_ERROR(AsUsage(ResolveOptions(flags)));
    return split_ == "temporal" ? RunTemporal() : RunRandom();
  }

 private:
  static absl::Status AsUsage(const absl::Status& status) {
    return status.ok() ? status : AsUsageError(status);
  }

  void DeclareSplit(Flags& flags) {
    flags.Group("Split");
    flags.Add("--split", &split_, "Hold out random edges, or the newest")
        .OneOf({"random", "temporal"});
    flags.Add("--probe", &options_.probe, "The share of the edges to hold out").Value("SHARE");
    flags.Add("--runs", &options_.runs, "Random splits to average")
        .Range(1, 1'000'000)
        .Default("100, fewer above 10,000 edges");
    flags.Add("--windows", &replay_.windows, "Replay the stream in N windows and report drift")
        .Range(2, 1'000'000)
        .Default("");
    flags
        .Add("--drift-min-effect", &replay_.drift.min_effect,
             "The least fall in AUC that counts as drift")
        .Range(0, 1);
  }

  void DeclareSampling(Flags& flags) {
    flags.Group("Sampling");
    flags.Add("--seed", &options_.seed, "The same seed gives the same output");
    flags
        .Add("--stderr", &options_.standard_error,
             "Sample pairs until the AUC has this standard error; 0 compares all pairs")
        .Range(0, 1);
    flags.Add("--lists", &options_.lists, "Top-k lists to judge for each index, over all runs")
        .Range(1);
    flags.Add("--exact", &exact_, "Make those lists without a work budget");
    flags.Add("--threads", &options_.threads, "Threads to use").Range(1, 1024).Default("all cores");
  }

  // Turns the flags into options, before any input is read.
  absl::Status ResolveOptions(const Flags& flags) {
    ASSIGN_OR_RETURN(options_.indices, ParseIndexChoices(index_names_));
    ASSIGN_OR_RETURN(options_.metrics, ParseMetrics(metric_names_));
    if (exact_) options_.list_budget = kNoBudget;
    if (replay_.windows > 0) {
      if (flags.Given("--split") && split_ != "temporal") {
        return InvalidArgument("--windows replays a stream in time order: use --split temporal");
      }
      split_ = "temporal";
      if (flags.Given("--probe")) Note("--probe is not used: --windows sets the cuts");
    }
    if (split_ == "temporal") {
      if (IsStateFolder(path_)) {
        return InvalidArgument(
            "a state folder does not keep the order of its edges: use --split random, or give a "
            "file of events");
      }
      if (options_.runs > 1) Note("--runs is not used: a stream has one temporal split");
    }
    return options_.Validate();
  }

  absl::Status RunRandom() {
    ASSIGN_OR_RETURN(const LoadedGraph loaded, OpenGraph(path_, input_));
    StartProgress();
    ASSIGN_OR_RETURN(const Evaluation evaluation, EvaluateRandom(loaded.graph, options_));
    return Report(evaluation);
  }

  absl::Status RunTemporal() {
    Recording recording;
    const auto record = [&](EventBatch& batch) {
      recording.Append(batch.events());
      return absl::OkStatus();
    };
    RETURN_IF_ERROR(ReadTimedEvents(path_, input_.options, record, TerminalObserver()));
    replay_.attach = [this](Graph& graph) {
      return [ledger = std::make_shared<Ledger>(graph, input_.options.edges)](
                 std::span<const Event> events, std::vector<Edge>* new_edges) {
        ledger->Apply(events, new_edges);
      };
    };
    StartProgress();
    return Replay(std::move(recording), options_, replay_,
                  [this](const Evaluation& evaluation) { return Report(evaluation); });
  }

  void StartProgress() {
    static constexpr uint64_t kSteps = 1000;
    options_.progress = [this](double share) {
      if (!progress_) progress_.emplace("Evaluating", "steps", kSteps);
      progress_->Set(std::llround(share * kSteps), kSteps);
    };
  }

  absl::Status Report(const Evaluation& evaluation) {
    progress_.reset();
    if (!report_) report_.emplace(evaluation.protocol, options_, replay_.windows > 0);
    RETURN_IF_ERROR(Print(json_ ? report_->Json(evaluation) : report_->Text(evaluation)));
    return Flush();
  }

  std::string path_;
  InputFlags input_;
  std::vector<std::string> index_names_ = {Index{}.Name()};
  std::vector<std::string> metric_names_ = {"all"};
  std::string split_ = "random";
  bool exact_ = false;
  bool json_ = false;
  EvalOptions options_;
  ReplayOptions replay_;

  std::optional<ProgressLine> progress_;
  std::optional<EvalReport> report_;
};

}  // namespace

std::unique_ptr<Command> MakeEvalCommand() { return std::make_unique<EvalCommand>(); }

}  // namespace linkcast::cli
