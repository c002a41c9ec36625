#include "eval/replay.h"

#include <algorithm>
#include <utility>

#include "base/random.h"
#include "eval/evaluate.h"
#include "eval/hold_out.h"
#include "eval/tuning.h"

namespace linkcast {
namespace {

// A graph that follows a recording.
class Player {
 public:
  Player(const Recording& recording, const ReplayOptions& options)
      : recording_(recording), apply_(options.attach ? options.attach(graph_) : nullptr) {}

  // Applies the events before `end` that it has not applied yet.
  void PlayTo(size_t end) {
    constexpr size_t kBatch = 4096;
    while (position_ < end) {
      batch_.clear();
      while (position_ < end && batch_.size() < kBatch) batch_.push_back(recording_[position_++]);
      if (apply_) {
        apply_(batch_, &new_edges_);
      } else {
        std::vector<Change> changes;
        graph_.Apply(batch_, &changes);
        for (const Change& change : changes) {
          if (change.is_new_edge()) new_edges_.push_back({change.source, change.target});
        }
      }
    }
  }

  GraphPtr Publish() { return graph_.Publish(); }
  // All so far, oldest first.
  std::span<const Edge> new_edges() const { return new_edges_; }

 private:
  const Recording& recording_;
  Graph graph_;
  const ApplyEvents apply_;
  size_t position_ = 0;
  std::vector<Event> batch_;
  std::vector<Edge> new_edges_;
};

// The position of the event behind each new edge.
std::vector<size_t> FindNewEdges(const Recording& recording, const ReplayOptions& options) {
  Player player(recording, options);
  std::vector<size_t> positions;
  for (size_t position = 0; position < recording.size(); ++position) {
    player.PlayTo(position + 1);
    positions.resize(player.new_edges().size(), position);
  }
  return positions;
}

// The position at which each window starts, and then the end of the recording.
std::vector<size_t> FindCuts(const Recording& recording, double probe,
                             const ReplayOptions& options) {
  std::vector<size_t> positions = FindNewEdges(recording, options);
  const size_t count = positions.size();
  positions.push_back(recording.size());
  if (options.windows == 0) {
    return {positions[count - HoldOut::ProbeSize(count, probe)], recording.size()};
  }
  std::vector<size_t> cuts;
  for (size_t window = 0; window <= options.windows; ++window) {
    cuts.push_back(positions[count * window / options.windows]);
  }
  return cuts;
}

EvalOptions WindowOptions(const EvalOptions& options, size_t window, size_t windows) {
  EvalOptions own = options;
  own.seed = Mix(options.seed) + window;
  own.exact_pairs /= windows;
  if (options.progress) {
    own.progress = [&options, window, windows](double share) {
      options.progress((window + share) / windows);
    };
  }
  return own;
}

absl::StatusOr<Index> Retune(const GraphPtr& cut, std::span<const Edge> earlier_edges,
                             const Index& current, const EvalOptions& options) {
  if (!options.HasAuto()) return current;
  ASSIGN_OR_RETURN(const Tuning tuning, TuneOnRecent(cut, earlier_edges,
                                                     {.current = current,
                                                      .k = options.k,
                                                      .seed = options.seed,
                                                      .threads = options.threads,
                                                      .cancelled = options.cancelled}));
  return tuning.index;
}

}  // namespace

void Recording::Append(std::span<const Event> events) {
  const auto intern = [&](std::string_view text) { return texts_.Intern(IdTable::Key(text)); };
  for (const Event& event : events) {
    const bool inherits = event.time_ms == kNoTime && !entries_.empty();
    entries_.push_back({inherits ? entries_.back().time_ms : event.time_ms, intern(event.source),
                        intern(event.target), intern(event.key), event.op, event.history});
  }
}

void Recording::SortByTime() {
  if (std::ranges::is_sorted(entries_, {}, &Entry::time_ms)) return;
  std::ranges::stable_sort(entries_, {}, &Entry::time_ms);
}

Event Recording::operator[](size_t position) const {
  const Entry& entry = entries_[position];
  const IdTable::View& texts = texts_.view();
  return {.op = entry.op,
          .history = entry.history,
          .source = texts.Name(entry.source),
          .target = texts.Name(entry.target),
          .key = texts.Name(entry.key),
          .time_ms = entry.time_ms};
}

absl::Status Replay(Recording recording, const EvalOptions& options, const ReplayOptions& replay,
                    const std::function<absl::Status(const Evaluation&)>& report) {
  RETURN_IF_ERROR(options.Validate());
  recording.SortByTime();
  const std::vector<size_t> cuts = FindCuts(recording, options.probe, replay);
  const size_t windows = cuts.size() - 1;

  Player player(recording, replay);
  player.PlayTo(cuts[0]);
  GraphPtr cut = player.Publish();
  Index automatic = UntunedIndex();
  std::vector<DriftDetector> detectors(options.indices.size());
  for (size_t window = 0; window < windows; ++window) {
    const EvalOptions own = WindowOptions(options, window, windows);
    const size_t earlier = player.new_edges().size();
    ASSIGN_OR_RETURN(automatic, Retune(cut, player.new_edges(), automatic, own));
    player.PlayTo(cuts[window + 1]);
    GraphPtr end = player.Publish();

    const HoldOut split = HoldOut::After(cut, player.new_edges().subspan(earlier));
    ASSIGN_OR_RETURN(Evaluation evaluation, EvaluateTemporal(split, *end, own, automatic));
    evaluation.sequence = window + 1;
    for (size_t i = 0; i < detectors.size(); ++i) {
      detectors[i].Observe(evaluation.results[i], evaluation.held_out, replay.drift);
    }
    RETURN_IF_ERROR(report(evaluation));
    cut = std::move(end);
  }
  return absl::OkStatus();
}

}  // namespace linkcast
