#include "learn/stream_replay.h"

#include <algorithm>
#include <ctime>
#include <deque>
#include <optional>
#include <utility>

#include "eval/tuning.h"
#include "graph/ledger.h"
#include "learn/scoreboard.h"
#include "rank/index_ranker.h"
#include "rank/rules.h"
#include "score/spectral_search.h"

namespace linkcast {
namespace {

// What the events do, in time order. Nothing is published, so no id is reused.
std::vector<Change> ChangesOf(Recording recording, EdgeMode mode) {
  constexpr size_t kBatch = 4096;
  recording.SortByTime();
  Graph graph;
  Ledger ledger(graph, mode);
  std::vector<Change> changes;
  std::vector<Event> batch;
  for (size_t position = 0; position < recording.size();) {
    batch.clear();
    while (position < recording.size() && batch.size() < kBatch) {
      batch.push_back(recording[position++]);
    }
    ledger.Apply(batch, &changes);
  }
  // Only those before the first time have none.
  const auto timed =
      std::ranges::find_if(changes, [](const Change& change) { return change.time_ms != kNoTime; });
  constexpr int64_t kSecond = 1000;
  int64_t time_ms = timed == changes.end() ? 0 : std::max(timed->time_ms, kNoTime / 2);
  for (auto change = timed; change != changes.begin();) (--change)->time_ms = time_ms -= kSecond;
  return changes;
}

class StreamReplay {
 public:
  StreamReplay(std::vector<Change> changes, const StreamReplayOptions& options,
               const std::function<absl::Status(const Evaluation&)>& report)
      : options_(options),
        report_(report),
        changes_(std::move(changes)),
        link_count_(std::ranges::count_if(changes_, IsNewLink)),
        first_tested_(options.windows > 0
                          ? 0
                          : static_cast<size_t>(link_count_ * (1 - options.tested_share))),
        graph_(GraphReplay::FromEmpty(options.edges)),
        loop_(options.rules) {
    const std::vector<std::string> names = options.RankerNames();
    for (const std::string& name : names) rankers_.push_back(MakeRanker(name));
    window_.SetRankers(names);
  }

  absl::Status Run() {
    const bool learns = std::ranges::count(rankers_, &loop_.learned()) > 0;
    plan_ = {.rankers = rankers_,
             .lesson_share = learns ? ShareFor(options_.lessons, link_count_) : 0,
             .before_link = [this] { BeforeLink(); },
             .after_link = [this](const LinkOutcome& outcome) { AfterLink(outcome); },
             .on_cpu = [this](const Ranker& ranker, double seconds) { NoteCpu(ranker, seconds); }};
    loop_.Play(graph_, changes_, plan_);
    while (windows_closed_ < window_count()) CloseWindow();
    return status_;
  }

 private:
  static double ShareFor(size_t wanted, size_t links) {
    return static_cast<double>(wanted) / static_cast<double>(std::max<size_t>(links, 1));
  }
  size_t window_count() const { return std::max<size_t>(options_.windows, 1); }
  size_t StartOfWindow(size_t window) const {
    return first_tested_ + (link_count_ - first_tested_) * window / window_count();
  }

  const Ranker* MakeRanker(std::string_view name) {
    if (name == LearnedRanker::kName) return &loop_.learned();
    if (name == ActiveRanker::kName) return &active_;
    if (name == TrendingRanker::kName) return &trending_;
    if (name == PopularRanker::kName) return &popular_;
    if (name == kAutoIndexName) return &automatic_.emplace(UntunedIndex());
    return &indices_.emplace_back(Index::Parse(name).value());
  }

  void BeforeLink() {
    while (links_done_ == StartOfWindow(windows_closed_ + 1)) CloseWindow();
    if (!status_.ok()) {
      plan_.trial_share = plan_.lesson_share = 0;
    } else if (links_done_ == StartOfWindow(windows_closed_)) {
      plan_.trial_share = ShareFor(options_.trials, link_count_ - first_tested_);
      if (automatic_) Retune();
    }
  }

  void AfterLink(const LinkOutcome& outcome) {
    constexpr size_t kLinksPerReport = 1024;
    if (links_done_++ >= first_tested_) window_.Add(outcome);
    if (options_.progress && links_done_ % kLinksPerReport == 0) {
      options_.progress(ShareFor(links_done_, link_count_));
    }
  }

  void NoteCpu(const Ranker& ranker, double seconds) const {
    if (!options_.on_cpu) return;
    options_.on_cpu(std::ranges::find(rankers_, &ranker) - rankers_.begin(), seconds);
  }

  // The tuner passes over the edges that the graph does not have yet.
  void Retune() {
    std::vector<Edge> edges;
    for (size_t position = 0, links = 0; links < links_done_; ++position) {
      const Change& change = changes_[position];
      links += IsNewLink(change) ? 1 : 0;
      const bool known =
          graph_.Now()->IsKnown(change.source) && graph_.Now()->IsKnown(change.target);
      if (change.is_new_edge() && known) edges.push_back({change.source, change.target});
    }
    const TuningOptions tuning{.current = *automatic_->index(),
                               .k = options_.rules.k,
                               .seed = Mix(options_.rules.seed) + windows_closed_};
    const std::clock_t began = std::clock();  // The tuner has threads of its own.
    *automatic_ = IndexRanker(TuneOnRecent(graph_.Now(), edges, tuning).value().index);
    NoteCpu(*automatic_, static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC);
  }

  void CloseWindow() {
    Evaluation evaluation = window_.ToEvaluation(options_.rules.k);
    evaluation.sequence = ++windows_closed_;
    evaluation.nodes = graph_.Now()->node_count();
    evaluation.edges = graph_.Now()->edge_count();
    if (options_.windows == 0 && window_.trials > 0 && window_.unseen == window_.trials) {
      evaluation.shortfall =
          "not enough data: no link's target had been seen before it; are the times all equal, or "
          "is the delay longer than the stream?";
    }
    for (IndexResult& result : evaluation.results) {
      if (result.index == kAutoIndexName) result.chosen = automatic_->Name();
      if (result.index != LearnedRanker::kName) continue;
      drift_.Observe(result, window_.outcomes, options_.drift);
    }
    if (status_.ok()) status_ = report_(evaluation);
    window_.Clear();
  }

  const StreamReplayOptions& options_;
  const std::function<absl::Status(const Evaluation&)>& report_;
  const std::vector<Change> changes_;
  const size_t link_count_;
  const size_t first_tested_;

  GraphReplay graph_;
  TestThenTrain loop_;
  const ActiveRanker active_{loop_.activity()};
  const TrendingRanker trending_{loop_.activity()};
  const PopularRanker popular_{};
  std::deque<IndexRanker> indices_;
  std::optional<IndexRanker> automatic_;
  std::vector<const Ranker*> rankers_;

  StreamPlan plan_;
  size_t links_done_ = 0;
  size_t windows_closed_ = 0;
  Scoreboard window_;
  DriftDetector drift_;
  absl::Status status_;
};

}  // namespace

bool NeedsAStream(std::string_view ranker) {
  return ranker == LearnedRanker::kName || ranker == ActiveRanker::kName ||
         ranker == TrendingRanker::kName || ranker == PopularRanker::kName;
}

std::vector<std::string> StreamReplayOptions::RankerNames() const {
  std::vector<std::string> names;
  const auto add = [&](const std::string& name) {
    if (std::ranges::find(names, name) == names.end()) names.push_back(name);
  };
  for (const std::string& name : rankers) {
    if (name != "paper") {
      add(name);
      continue;
    }
    for (const Index& index : PaperIndices()) add(index.Name());
  }
  if (windows > 0) add(std::string(LearnedRanker::kName));
  return names;
}

absl::Status StreamReplayOptions::Validate() const {
  if (rankers.empty()) return InvalidArgument("name at least one index to evaluate");
  for (const std::string& name : RankerNames()) {
    if (NeedsAStream(name) || name == kAutoIndexName) continue;
    const absl::StatusOr<Index> index = Index::Parse(name);
    if (index.ok()) RETURN_IF_ERROR(CheckFitsEveryVersion(*index));
    if (const absl::Status& status = index.status(); !status.ok()) {
      return InvalidArgument("{}; a stream also has learned, active, trending and popular",
                             Message(status));
    }
  }
  if (!(tested_share > 0 && tested_share <= 1)) {
    return InvalidArgument("the probe share must be above 0 and at most 1, not {}", tested_share);
  }
  if (rules.k == 0) return InvalidArgument("k must be at least 1");
  if (rules.delay_ms < 0) return InvalidArgument("the delay must not be negative");
  return absl::OkStatus();
}

absl::Status ReplayStream(Recording recording, const StreamReplayOptions& options,
                          const std::function<absl::Status(const Evaluation&)>& report) {
  RETURN_IF_ERROR(options.Validate());
  return StreamReplay(ChangesOf(std::move(recording), options.edges), options, report).Run();
}

}  // namespace linkcast
