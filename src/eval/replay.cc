// What counts as a held-out edge of a window:
//
// - One that is added and removed again within the window does.
// - One that the graph had at the window's start does not, even if it is removed and added again.
// - One with an end that had no edge at the start cannot be predicted by any index. It is left out
//   of the figures, and reported as the unseen share.
#include "eval/replay.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "base/random.h"
#include "eval/hold_out.h"
#include "eval/window_loop.h"
#include "graph/ledger.h"

namespace linkcast {
namespace {

// A graph that a recording is played into.
class Player {
 public:
  Player(const Recording& recording, const ReplayOptions& options)
      : recording_(recording), ledger_(graph_, options.edges) {}

  // Applies the events before `end` that it has not applied yet.
  void PlayTo(size_t end) {
    constexpr size_t kBatch = 4096;
    while (position_ < end) {
      batch_.clear();
      while (position_ < end && batch_.size() < kBatch) batch_.push_back(recording_[position_++]);
      changes_.clear();
      ledger_.Apply(batch_, &changes_);
      for (const Change& change : changes_) {
        if (change.is_new_edge()) new_edges_.push_back({change.source, change.target});
      }
    }
  }

  GraphPtr Publish() { return graph_.Publish(); }
  // All so far, oldest first.
  std::span<const Edge> new_edges() const { return new_edges_; }

 private:
  const Recording& recording_;
  Graph graph_;
  Ledger ledger_;
  size_t position_ = 0;
  std::vector<Event> batch_;
  std::vector<Change> changes_;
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
std::vector<size_t> FindWindowBounds(const Recording& recording, double probe,
                                     const ReplayOptions& options) {
  std::vector<size_t> positions = FindNewEdges(recording, options);
  const size_t count = positions.size();
  positions.push_back(recording.size());
  if (options.windows == 0) {
    return {positions[count - HoldOut::ProbeSize(count, probe)], recording.size()};
  }
  std::vector<size_t> bounds;
  for (size_t window = 0; window <= options.windows; ++window) {
    bounds.push_back(positions[count * window / options.windows]);
  }
  return bounds;
}

uint64_t SeedOfWindow(const EvalOptions& options, size_t window) {
  return Mix(options.seed) + window;
}

EvalOptions WindowOptions(const EvalOptions& options, size_t window, size_t windows) {
  EvalOptions own = options;
  own.seed = SeedOfWindow(options, window);
  own.exact_pairs /= windows;
  if (options.progress) {
    own.progress = [&options, window, windows](double share) {
      options.progress((window + share) / windows);
    };
  }
  return own;
}

// How "auto" is tuned before `window`, on the edges so far. Nothing if there is no need.
std::optional<Retuning> RetuningBefore(size_t window, size_t windows, const Player& player,
                                       const EvalOptions& options) {
  if (!options.HasAuto() || window == windows) return std::nullopt;
  return Retuning{player.new_edges(),
                  {.k = options.k,
                   .seed = SeedOfWindow(options, window),
                   .threads = options.threads,
                   .cancelled = options.cancelled}};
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
  const std::vector<size_t> bounds = FindWindowBounds(recording, options.probe, replay);
  const size_t windows = bounds.size() - 1;

  Player player(recording, replay);
  player.PlayTo(bounds[0]);
  GraphPtr start = player.Publish();
  WindowLoop loop;
  if (const std::optional<Retuning> first = RetuningBefore(0, windows, player, options)) {
    RETURN_IF_ERROR(loop.Retune(start, *first));
  }
  for (size_t window = 0; window < windows; ++window) {
    const size_t earlier = player.new_edges().size();
    player.PlayTo(bounds[window + 1]);
    GraphPtr end = player.Publish();
    ASSIGN_OR_RETURN(Evaluation evaluation,
                     loop.CloseWindow({start, end, player.new_edges().subspan(earlier)},
                                      WindowOptions(options, window, windows), replay.drift,
                                      RetuningBefore(window + 1, windows, player, options)));
    evaluation.sequence = window + 1;
    RETURN_IF_ERROR(report(evaluation));
    start = std::move(end);
  }
  return absl::OkStatus();
}

}  // namespace linkcast
