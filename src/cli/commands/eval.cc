#include <algorithm>
#include <atomic>
#include <chrono>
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
#include "learn/stream_replay.h"

namespace linkcast::cli {
namespace {

class EvalCommand : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Add("FILE", &path_, "Events, a state folder, or - for standard input").Required();
    flags
        .Add("--index", &index_names_,
             "Indices, auto, or paper for the paper's nine; with --split stream also learned, "
             "active, trending and popular")
        .Value("A,B")
        .Default("scf-ra; for a stream, those four, blend, scf-ra and ra")
        .Commas();
    flags.Add("--metrics", &metric_names_, "Any of " + MetricOptions()).Value("A,B").Commas();
    flags.Add("-k", &options_.k, "The length of the lists behind hits, recall, precision and MRR")
        .Range(1);
    flags.Add("--cpu", &show_cpu_,
              "Put each index's CPU time in the output, as katz, lo and spm do");
    flags.Add("--json", &json_, "Print one JSON object a line");
    DeclareSplit(flags);
    DeclareSampling(flags);
    input_.Declare(flags);
    flags.Footer(R"(Examples:
  linkcast eval stream.txt --split stream --edges either --delay 1h
  linkcast eval graph.txt --index paper --metrics auc --runs 100
  linkcast eval stream.txt --index auto,ra,scf-ra --split temporal
  linkcast eval stream.txt --split temporal --windows 20 --metrics auc)");
  }

  absl::Status Run(const Flags& flags) override {
    RETURN_IF_ERROR(AsUsage(ResolveOptions(flags)));
    RETURN_IF_ERROR(split_ == "random" ? RunRandom() : RunInOrder());
    NoteCpu();
    return absl::OkStatus();
  }

 private:
  absl::Status RunInOrder() {
    ASSIGN_OR_RETURN(Recording recording, Record());
    const auto report = [this](const Evaluation& evaluation) { return Report(evaluation); };
    StartProgress();
    return split_ == "stream" ? ReplayStream(std::move(recording), stream_, report)
                              : Replay(std::move(recording), options_, replay_, report);
  }

  static absl::Status AsUsage(const absl::Status& status) {
    return status.ok() ? status : AsUsageError(status);
  }

  void DeclareSplit(Flags& flags) {
    flags.Group("Split");
    flags
        .Add("--split", &split_,
             "Hold out random edges, or the newest; or test on each new link, then learn it")
        .OneOf({"random", "temporal", "stream"});
    flags
        .Add("--probe", &options_.probe,
             "The share of the edges to hold out, or of a stream to test")
        .Value("SHARE")
        .Default("0.1; for a stream, 0.5");
    flags.Add("--delay", &delay_, "For a stream: how old each list is when its user acts");
    flags.Add("--runs", &options_.runs, "Random splits to average")
        .Range(1, 1'000'000)
        .Default("100, fewer above 10,000 edges");
    flags.Add("--windows", &replay_.windows, "Replay the stream in N windows and report drift")
        .Range(2, 1'000'000)
        .Default("");
    flags
        .Add("--drift-min-effect", &replay_.drift.min_effect,
             "The least fall in AUC that counts as drift")
        .Range(0, 1)
        .Default(fmt::format("{}; for a stream, {}", DriftOptions{}.min_effect,
                             kStreamDrift.min_effect));
  }

  void DeclareSampling(Flags& flags) {
    flags.Group("Sampling");
    flags.Add("--seed", &options_.seed, "The same seed gives the same output");
    flags
        .Add("--stderr", &options_.standard_error,
             "Sample pairs until the AUC has this standard error; 0 compares all pairs")
        .Range(0, 1);
    flags.Add("--lists", &options_.lists, "Top-k lists to judge for each index, over all runs")
        .Range(1)
        .Default("3000; for a stream, 10000");
    flags.Add("--lessons", &stream_.lessons, "Links of a stream that the model learns from");
    flags.Add("--exact", &exact_, "Make those lists without a work budget");
    flags.Add("--threads", &options_.threads, "Threads to use").Range(1, 1024).Default("all cores");
  }

  // Turns the flags into options, before any input is read.
  absl::Status ResolveOptions(const Flags& flags) {
    ASSIGN_OR_RETURN(options_.metrics, ParseMetrics(metric_names_));
    if (exact_) options_.list_budget = kNoBudget;
    replay_.edges = input_.options.edges;
    if (replay_.windows > 0) {
      if (flags.Given("--split") && split_ == "random") {
        return InvalidArgument(
            "--windows replays a stream in time order: use --split temporal or --split stream");
      }
      if (split_ == "random") split_ = "temporal";
      if (flags.Given("--probe")) Note("--probe is not used: --windows sets the cuts");
    }
    if (split_ != "random") {
      if (IsStateFolder(path_)) {
        return InvalidArgument(
            "a state folder does not keep the order of its edges: use --split random, or give a "
            "file of events");
      }
      if (options_.runs > 1) Note("--runs is not used: a stream has one temporal split");
    }
    return split_ == "stream" ? ResolveStream(flags) : ResolveHoldOut(flags);
  }

  absl::Status ResolveHoldOut(const Flags& flags) {
    for (const char* flag : {"--delay", "--lessons"}) {
      if (flags.Given(flag)) return InvalidArgument("{} needs --split stream", flag);
    }
    for (const std::string& name : index_names_) {
      if (NeedsAStream(name)) return InvalidArgument("--index {} needs --split stream", name);
    }
    ASSIGN_OR_RETURN(options_.indices, ParseIndexChoices(index_names_));
    std::vector<std::string> names(options_.indices.size());
    std::ranges::transform(options_.indices, names.begin(), ChoiceName);
    CountCpuOf(std::move(names));
    return options_.Validate();
  }

  absl::Status ResolveStream(const Flags& flags) {
    if (flags.Given("--index")) stream_.rankers = index_names_;
    if (flags.Given("--probe")) stream_.tested_share = options_.probe;
    if (flags.Given("--lists")) stream_.trials = options_.lists;
    if (flags.Given("--drift-min-effect")) stream_.drift.min_effect = replay_.drift.min_effect;
    stream_.edges = replay_.edges;
    stream_.windows = replay_.windows;
    stream_.rules = {.k = options_.k,
                     .delay_ms = delay_.count(),
                     .seed = options_.seed,
                     .work_budget = options_.list_budget};
    // The report has a column for what "auto" stood for. The rules are the baselines.
    if (std::ranges::count(stream_.rankers, kAutoIndexName) > 0) options_.indices = {std::nullopt};
    options_.metrics.baseline = false;
    CountCpuOf(stream_.RankerNames());
    return stream_.Validate();
  }

  // CPU time differs from run to run. Unless it is wanted in the output, it goes to standard error,
  // so that a seed fixes the output.
  void CountCpuOf(std::vector<std::string> names) {
    show_cpu_ |= std::ranges::any_of(names, [](const std::string& name) {
      const absl::StatusOr<Index> index = Index::Parse(name);
      return index.ok() && IsSpectral(index->base);
    });
    cpu_seconds_ = std::vector<std::atomic<double>>(names.size());
    cpu_names_ = std::move(names);
    stream_.on_cpu =
        options_.on_cpu = [this](size_t index, double seconds) { cpu_seconds_[index] += seconds; };
  }

  absl::Status RunRandom() {
    ASSIGN_OR_RETURN(const LoadedGraph loaded, OpenGraph(path_, input_));
    StartProgress();
    ASSIGN_OR_RETURN(const Evaluation evaluation, EvaluateRandom(loaded.graph, options_));
    return Report(evaluation);
  }

  absl::StatusOr<Recording> Record() const {
    Recording recording;
    const auto record = [&](EventBatch& batch) {
      recording.Append(batch.events());
      return absl::OkStatus();
    };
    RETURN_IF_ERROR(ReadTimedEvents(path_, input_.options, record, TerminalObserver()));
    return recording;
  }

  void NoteCpu() const {
    std::string text;
    for (size_t i = 0; i < cpu_seconds_.size(); ++i) {
      text += fmt::format("{} {} {:.3f}", i == 0 ? "" : ",", cpu_names_[i], cpu_seconds_[i].load());
    }
    if (!text.empty() && !show_cpu_) Note("CPU seconds:" + text);
  }

  void StartProgress() {
    static constexpr uint64_t kSteps = 1000;
    stream_.progress = options_.progress = [this](double share) {
      if (!progress_) progress_.emplace("Evaluating", "steps", kSteps);
      progress_->Set(std::llround(share * kSteps), kSteps);
    };
  }

  absl::Status Report(const Evaluation& evaluation) {
    progress_.reset();
    const std::span<std::atomic<double>> shown =
        std::span(cpu_seconds_).first(show_cpu_ ? cpu_seconds_.size() : 0);
    if (!report_) report_.emplace(evaluation.protocol, options_, replay_.windows > 0, shown);
    RETURN_IF_ERROR(Print(json_ ? report_->Json(evaluation) : report_->Text(evaluation)));
    for (std::atomic<double>& seconds : shown) seconds = 0;
    return Flush();
  }

  std::string path_;
  InputFlags input_;
  std::vector<std::string> index_names_ = {Index{}.Name()};
  std::vector<std::string> metric_names_ = {"all"};
  std::string split_ = "random";
  bool exact_ = false;
  bool json_ = false;
  bool show_cpu_ = false;
  EvalOptions options_;
  ReplayOptions replay_;
  StreamReplayOptions stream_;
  std::chrono::milliseconds delay_{0};

  std::optional<ProgressLine> progress_;
  std::vector<std::string> cpu_names_;
  std::vector<std::atomic<double>> cpu_seconds_;  // Of each index, since they were last shown.
  std::optional<EvalReport> report_;
};

}  // namespace

std::unique_ptr<Command> MakeEvalCommand() { return std::make_unique<EvalCommand>(); }

}  // namespace linkcast::cli
