#include "learn/learner.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/clock.h"

namespace linkcast {
namespace {

// One call of Work() takes at most so many. More would hardly improve the model or the figures.
constexpr double kMostLessons = 60'000;
constexpr double kMostTrials = 4000;

constexpr uint64_t kOutcomesInAWindow = 400;
constexpr uint64_t kWindowsPerGraph = 40;
constexpr size_t kWindowsKept = 500;

// A segment is replayed on a copy if it adds at least one change for so many edges.
constexpr size_t kEdgesPerChangeForACopy = 64;
constexpr size_t kLeastChangesForACopy = 32;

// A removal of a node stays behind all that came before it, so that nothing of the node is left.
void SortByTime(std::span<Change> changes) {
  int64_t latest = kNoTime;
  for (Change& change : changes) {
    latest = std::max(latest, change.time_ms);
    if (change.kind == ChangeKind::kNodeRemoved) change.time_ms = latest;
  }
  if (!std::ranges::is_sorted(changes, {}, &Change::time_ms)) {
    std::ranges::stable_sort(changes, {}, &Change::time_ms);
  }
}

// Several partitions, or a file, can hold events out of their order in time. This calls use(run)
// for the changes in sorted runs. A run ends where ids may take on new meanings, which nothing may
// pass.
void ForEachRunInTimeOrder(std::span<Change> changes,
                           const std::function<void(std::span<const Change>)>& use) {
  const auto ends_a_run = [](const Change& change) {
    return change.kind == ChangeKind::kIdReleased || change.kind == ChangeKind::kCleared;
  };
  for (auto start = changes.begin(); start != changes.end();) {
    const auto sorted_end = std::find_if(start, changes.end(), ends_a_run);
    const auto end = std::find_if_not(sorted_end, changes.end(), ends_a_run);
    SortByTime({start, sorted_end});
    use({std::exchange(start, end), end});
  }
}

GraphReplay ReplayFor(Segment& segment) {
  const GraphPtr start = std::move(segment.start);
  const size_t changes = segment.changes.size();
  const bool worth_a_copy =
      changes >= kLeastChangesForACopy && changes * kEdgesPerChangeForACopy >= start->edge_count();
  return worth_a_copy && IsCheapToCopy(*start) ? GraphReplay::FromCopyOf(*start)
                                               : GraphReplay::StayingAt(start);
}

}  // namespace

std::string TunedName(const Index& index) {
  return index.base == UntunedIndex().base ? "blend" : index.Name();
}

// Spreads what one call of Work() may spend over the links that are still to come.
class Learner::Pace {
 public:
  Pace(LearningSeconds allowed, size_t links, LearningSeconds& cost, const Cancelled& hurry)
      : allowed_(allowed), links_left_(links), cost_(cost), hurry_(hurry) {}

  void Steer(StreamPlan& plan) const {
    const bool stop = hurry_ && hurry_();
    const auto share = [&](double most, double seconds, double each) {
      return stop ? 0 : std::min(most, seconds / each) / static_cast<double>(links_left_);
    };
    plan.lesson_share = share(lessons_left_, allowed_.lessons - spent_.lessons, cost_.lessons);
    plan.trial_share = share(trials_left_, allowed_.trials - spent_.trials, cost_.trials);
  }

  // Reading the clock takes a system call, so it is read only after a link that was sampled.
  void Count(const LinkOutcome& outcome) {
    --links_left_;
    lessons_left_ -= outcome.auc ? 1 : 0;
    if (!outcome.placings.empty()) {
      --trials_left_;
      Charge(spent_.trials, cost_.trials);
    } else if (outcome.auc) {
      Charge(spent_.lessons, cost_.lessons);
    }
  }

  // What was not a link's own cost counts as lessons.
  void ChargeOverhead() { spent_.lessons += Lap(); }
  LearningSeconds spent() const { return spent_; }

 private:
  double Lap() {
    const double now = ThreadCpuSeconds();
    return now - std::exchange(last_, now);
  }
  void Charge(double& spent, double& each) {
    constexpr double kWeightOfLatest = 0.02;
    constexpr double kLeastSeconds = 1e-6;
    const double seconds = std::max(Lap(), kLeastSeconds);
    spent += seconds;
    each += kWeightOfLatest * (seconds - each);
  }

  const LearningSeconds allowed_;
  LearningSeconds spent_ = {0, 0};
  size_t links_left_;
  double lessons_left_ = kMostLessons;
  double trials_left_ = kMostTrials;
  LearningSeconds& cost_;
  const Cancelled& hurry_;
  double last_ = ThreadCpuSeconds();
};

Learner::Learner(LearnerOptions options)
    : options_(std::move(options)), loop_(options_.rules), window_start_ms_(WallTimeMs()) {
  for (const Index& index : options_.indices) indices_.emplace_back(index);
  const MutexLock lock(work_mutex_);
  ListRankers();
  Announce();
}

void Learner::Hear(const Publication& publication) {
  const MutexLock lock(backlog_mutex_);
  backlog_.Add(publication);
  revision_ += backlog_.size > 0 ? 1 : 0;
}

LearningSeconds Learner::Work(LearningSeconds allowed, const Cancelled& hurry) {
  const MutexLock working(work_mutex_);
  const double start = ThreadCpuSeconds();
  Backlog backlog;
  {
    const MutexLock lock(backlog_mutex_);
    std::swap(backlog, backlog_);
    changes_in_work_ = backlog.size;
  }
  // Nodes may have been removed in the gap, and nothing may be kept about those.
  if (backlog.has_gap) loop_.activity().Clear();
  size_t links = 0;
  for (Segment& segment : backlog.segments) {
    dump_follows_ += dumps_.Mark(segment.changes, *backlog.end);
    if (segment.start) links += std::ranges::count_if(segment.changes, IsNewLink);
  }
  backlog.end = nullptr;

  ListRankers();
  Pace pace(allowed, links, cost_, hurry);
  const uint64_t divergences = loop_.divergences();
  for (Segment& segment : backlog.segments) Play(std::move(segment), pace);
  // A model that has started anew has to earn its place again.
  if (loop_.divergences() != divergences) {
    verdicts_.lately.rankers.front() = {loop_.learned().Name()};
  }
  Announce();
  const MutexLock lock(backlog_mutex_);
  changes_in_work_ = 0;
  const double trials = pace.spent().trials;
  return {.lessons = ThreadCpuSeconds() - start - trials, .trials = trials};
}

// The tuned index comes second, and stands in for a listed index of the same name.
void Learner::ListRankers() {
  {
    const MutexLock lock(mutex_);
    if (!rankers_.empty() && tuned_index_ == *tuned_.index()) return;
    tuned_ = IndexRanker(tuned_index_);
  }
  rankers_ = {&loop_.learned(), &tuned_};
  std::vector<std::string> names = {loop_.learned().Name(), TunedName(*tuned_.index())};
  const auto add = [&](const Ranker& ranker) {
    if (std::ranges::count(names, ranker.Name()) > 0) return;
    rankers_.push_back(&ranker);
    names.push_back(ranker.Name());
  };
  std::ranges::for_each(indices_, add);
  add(active_);
  add(trending_);
  add(popular_);
  verdicts_.lately.SetRankers(names);
  window_.SetRankers(names);
}

void Learner::Play(Segment segment, Pace& pace) {
  if (!segment.start || std::ranges::none_of(segment.changes, IsNewLink)) {
    return ForEachRunInTimeOrder(segment.changes,
                                 std::bind_front(&Activity::Note, &loop_.activity()));
  }
  GraphReplay graph = ReplayFor(segment);
  pace.ChargeOverhead();
  StreamPlan plan{.rankers = rankers_};
  plan.before_link = [&] { pace.Steer(plan); };
  plan.after_link = [&](const LinkOutcome& outcome) ABSL_NO_THREAD_SAFETY_ANALYSIS {
    pace.Count(outcome);
    Record(outcome, graph);
  };
  ForEachRunInTimeOrder(segment.changes,
                        [&](std::span<const Change> run) { loop_.Play(graph, run, plan); });
}

void Learner::Record(const LinkOutcome& outcome, GraphReplay& graph) {
  verdicts_.lately.Add(outcome, kWeightKeptPerTrial);
  window_.Add(outcome);
  if (!outcome.auc || window_.outcomes < kOutcomesInAWindow) return;
  const GraphVersion& now = *graph.Now();
  if (window_.links * kWindowsPerGraph >= now.edge_count() ||
      WallTimeMs() - window_start_ms_ >= options_.window_ms) {
    CloseWindow(now);
  }
}

void Learner::CloseWindow(const GraphVersion& graph) {
  Evaluation evaluation = window_.ToEvaluation(options_.rules.k);
  evaluation.sequence = ++verdicts_.windows;
  evaluation.time_ms = window_start_ms_ = WallTimeMs();
  evaluation.version = graph.version();
  evaluation.nodes = graph.node_count();
  evaluation.edges = graph.edge_count();
  evaluation.shortfall.clear();  // It has an AUC even without a trial.
  verdicts_.drift.Observe(evaluation.results.front(), window_.outcomes, options_.drift);
  window_.Clear();

  std::vector<Evaluation>& history = verdicts_.history;
  history.push_back(std::move(evaluation));
  if (history.size() > kWindowsKept) history.erase(history.begin());
}

void Learner::Announce() {
  constexpr size_t kTuned = 1;
  const std::vector<RankerTally>& tallies = verdicts_.lately.rankers;
  const auto named = std::ranges::find(tallies, verdicts_.serving, &RankerTally::name);
  const size_t choice =
      RankerToServe(verdicts_.lately, named == tallies.end() ? kTuned : named - tallies.begin());
  verdicts_.serving = choice == kTuned ? "" : tallies[choice].name;
  LearningStatus status{.serving = verdicts_.serving,
                        .lately = verdicts_.lately.ToEvaluation(options_.rules.k),
                        .drift = verdicts_.drift.alarm(),
                        .lessons = loop_.training().lessons,
                        .dump_follows = dump_follows_,
                        .divergences = loop_.divergences()};

  const MutexLock lock(mutex_);
  best_ = choice == kTuned ? nullptr : rankers_[choice];
  status_ = std::move(status);
  scratch_bytes_ = loop_.MemoryBytes();
  const uint64_t announced = history_.empty() ? 0 : history_.back().sequence;
  if (announced != verdicts_.windows) history_ = verdicts_.history;
}

const Ranker* Learner::Best() const {
  const MutexLock lock(mutex_);
  return best_;
}

void Learner::SetTunedIndex(const Index& index) {
  const MutexLock lock(mutex_);
  tuned_index_ = index;
}

LearningStatus Learner::Status() const {
  const size_t waiting = backlog();
  const MutexLock lock(mutex_);
  LearningStatus status = status_;
  if (status.serving.empty()) status.serving = TunedName(tuned_index_);
  status.backlog = waiting;
  return status;
}

std::vector<Evaluation> Learner::History() const {
  const MutexLock lock(mutex_);
  return history_;
}

size_t Learner::backlog() const {
  const MutexLock lock(backlog_mutex_);
  return backlog_.size + changes_in_work_;
}

uint64_t Learner::revision() const {
  const MutexLock lock(backlog_mutex_);
  return revision_;
}

size_t Learner::MemoryBytes() const {
  const size_t bytes =
      loop_.activity().MemoryBytes() + loop_.learned().MemoryBytes() + backlog() * sizeof(Change);
  const MutexLock lock(mutex_);
  return bytes + scratch_bytes_;
}

void Learner::Save(
    const std::function<void(const TrainingState&, const Verdicts&, const Activity&)>& save) {
  const MutexLock lock(work_mutex_);
  save(loop_.training(), verdicts_, loop_.activity());
}

absl::Status Learner::Restore(const TrainingState& training, Verdicts verdicts,
                              const std::function<absl::Status(Activity&)>& read_activity) {
  const MutexLock lock(work_mutex_);
  {
    const MutexLock backlog_lock(backlog_mutex_);
    backlog_ = {};
  }
  absl::Status status = read_activity(loop_.activity());
  loop_.SetTraining(status.ok() ? training : TrainingState());
  // The standings were earned by the model, and do not hold for one that starts anew.
  verdicts_ = status.ok() && training.IsSound() ? std::move(verdicts) : Verdicts();
  rankers_.clear();
  ListRankers();
  Announce();
  return status;
}

}  // namespace linkcast
