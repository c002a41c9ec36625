#include "shard/shard_learner.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <utility>

#include "base/clock.h"
#include "base/threads.h"

namespace linkcast {
namespace {

using LessonClock = std::chrono::steady_clock;

// The places of the rankers on the scoreboard.
constexpr size_t kLearnedPlace = 0;
constexpr size_t kIndexPlace = 1;

// How stale the activity may be. Lessons stop this often too, to hear what the store has gained.
constexpr std::chrono::milliseconds kStreamPollInterval{50};
constexpr double kMostSavedSeconds = 8;
// Of a longer backlog, the older changes give no lesson.
constexpr size_t kMostWaitingChanges = 16'384;
// So many changes at one poll are a burst. Lessons wait for its end, for so many polls at most.
constexpr size_t kChangesOfABurst = 1000;
constexpr int kMostPollsInABurst = 40;
// A test costs half as much again as a lesson. After so many, only one lesson in so many has one.
constexpr uint64_t kEarlyTrials = 1000;
constexpr uint64_t kLessonsPerTrial = 3;

bool IsLiveLink(const NamedChange& change) {
  return change.kind == ChangeKind::kFollow && !change.history;
}

double SecondsAfter(LessonClock::time_point start) {
  return std::chrono::duration<double>(LessonClock::now() - start).count();
}

Placing PlacingIn(std::span<const KeyLink> links, NodeKey target, const Viewer& viewer,
                  uint32_t k) {
  Placing places;
  for (const KeyLink& link : links) {
    ++places.among_all;
    if (link.node == target || !viewer.FollowsUser(link.node)) ++places.among_strangers;
    if (link.node != target) continue;
    return {places.among_all <= k ? places.among_all : 0,
            places.among_strangers <= k ? places.among_strangers : 0};
  }
  return {};
}

}  // namespace

ShardLearner::ShardLearner(const ShardQueries& queries, const Options& options)
    : queries_(queries),
      options_(options),
      pending_(queries.source().edge_mode()),
      serving_(kIndexPlace) {
  lately_.SetRankers(std::array{std::string(LearnedRanker::kName), kStoreAutoIndex.Name()});
  Announce();
}

void ShardLearner::Start() {
  thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
}

// A store that does not answer is reported by others. Here it only means nothing new.
void ShardLearner::Run(const std::stop_token& stop) {
  const Cancelled cancelled = [&] { return stop.stop_requested(); };
  double saved = kMostSavedSeconds;
  int polls_in_burst = 0;
  for (LessonClock::time_point last = LessonClock::now(); Sleep(stop, kStreamPollInterval);) {
    const bool in_burst = CatchUp(cancelled).value_or(0) > kChangesOfABurst;
    if (in_burst && ++polls_in_burst < kMostPollsInABurst) continue;
    polls_in_burst = 0;
    saved += options_.cores * SecondsAfter(std::exchange(last, LessonClock::now()));
    saved = std::min(saved, kMostSavedSeconds);
    if (!waiting_.empty()) saved -= Work(saved, cancelled).value_or(0);
  }
}

absl::StatusOr<double> ShardLearner::Work(double seconds, const Cancelled& cancelled) {
  RETURN_IF_ERROR(CatchUp(cancelled).status());
  LessonClock::time_point polled = LessonClock::now();
  double spent = 0;
  // It ends once it has passed as many as were waiting, so a busy stream cannot keep it going.
  for (size_t left = waiting_.size(); left > 0 && !waiting_.empty(); --left) {
    const double chance = (seconds - spent) / seconds_per_lesson_ /
                          static_cast<double>(std::max<size_t>(waiting_links_, 1));
    if (!IsLiveLink(waiting_.front()) || sampling_.Unit() >= chance) {
      PassOldest();
      continue;
    }
    NotePassed();
    const LessonClock::time_point began = LessonClock::now();
    const absl::Status studied = Study(waiting_.front(), cancelled);
    PassOldest();
    RETURN_IF_ERROR(studied);
    constexpr double kWeightOfLatest = 0.05;
    spent += SecondsAfter(began);
    seconds_per_lesson_ += kWeightOfLatest * (SecondsAfter(began) - seconds_per_lesson_);
    if (LessonClock::now() - polled < kStreamPollInterval) continue;
    RETURN_IF_ERROR(CatchUp(cancelled).status());
    polled = LessonClock::now();
  }
  NotePassed();
  Announce();
  return spent;
}

absl::StatusOr<size_t> ShardLearner::CatchUp(const Cancelled& cancelled) {
  size_t count = 0;
  for (bool is_newest = false; !is_newest;) {
    ASSIGN_OR_RETURN(ChangePage page, queries_.source().Changes(last_entry_, cancelled));
    last_entry_ = page.last;
    is_newest = page.is_newest;
    count += page.changes.size();
    MarkHistory(page.changes);
    for (NamedChange& change : page.changes) {
      if (change.history && change.kind == ChangeKind::kFollow) continue;
      pending_.Add(change);
      waiting_links_ += IsLiveLink(change) ? 1 : 0;
      waiting_.push_back(std::move(change));
      if (waiting_.size() > kMostWaitingChanges) PassOldest();
    }
    NotePassed();
  }
  if (count > 0) Announce();
  return count;
}

// As in memory, neither a dump nor a mass of follows without times is a stream.
void ShardLearner::MarkHistory(std::span<NamedChange> changes) {
  const auto is_untimed = [](const NamedChange& change) {
    return IsLiveLink(change) && change.time_ms == kNoTime;
  };
  const bool is_mass =
      std::cmp_greater(std::ranges::count_if(changes, is_untimed), kChangesOfABurst);
  // The ends of change i are numbered 2i and 2i + 1.
  std::vector<Change> numbered;
  for (NamedChange& change : changes) {
    if (change.time_ms == kNoTime) {
      change.history = change.history || (is_mass && is_untimed(change));
      change.time_ms = WallTimeMs();
    }
    const auto source = static_cast<NodeId>(2 * numbered.size());
    numbered.push_back({source, source + 1, change.time_ms, change.kind, change.history});
  }
  dump_follows_ += dumps_.Mark(numbered, [&](NodeId end) -> std::string_view {
    return end % 2 == 0 ? changes[end / 2].source : changes[end / 2].target;
  });
  for (size_t i = 0; i < changes.size(); ++i) changes[i].history = numbered[i].history;
}

void ShardLearner::PassOldest() {
  pending_.Remove(waiting_.front());
  waiting_links_ -= IsLiveLink(waiting_.front()) ? 1 : 0;
  passed_.push_back(std::move(waiting_.front()));
  waiting_.pop_front();
}

void ShardLearner::NotePassed() {
  recent_.Note(passed_);
  passed_.clear();
}

absl::Status ShardLearner::Study(const NamedChange& link, const Cancelled& cancelled) {
  FetchedGraph graph(
      queries_.source(),
      {.limits = queries_.LimitsFor(/*exact=*/false), .reads_hidden = true, .pending = &pending_},
      cancelled);
  ASSIGN_OR_RETURN(Viewer viewer, Viewer::Load(graph, link.source));
  const NodeKey target = graph.KeyOf(link.target);
  RETURN_IF_ERROR(candidates_.Find(viewer, recent_, {}));
  if (lately_.trials < kEarlyTrials || sampling_.Below(kLessonsPerTrial) == 0) {
    RETURN_IF_ERROR(Test(viewer, target));
  }
  if (options_.trains) Train(target);
  return absl::OkStatus();
}

absl::Status ShardLearner::Test(Viewer& viewer, NodeKey target) {
  const Viewer::Judge welcomes = [&](NodeKey node) { return viewer.Welcomes(node); };
  RETURN_IF_ERROR(viewer.Meet({&target, 1}));
  std::array<Placing, 2> placings;
  if (welcomes(target)) {
    const std::vector<KeyLink> ranked = candidates_.RankedBy(trainer_.state().averaged);
    ASSIGN_OR_RETURN(const auto learned, viewer.FirstThat(welcomes, ranked.size(), ranked));
    ASSIGN_OR_RETURN(const auto by_index,
                     viewer.TopThat(welcomes, kStoreAutoIndex, options_.k, {}));
    placings[kLearnedPlace] = PlacingIn(learned, target, viewer, options_.k);
    placings[kIndexPlace] = PlacingIn(by_index, target, viewer, options_.k);
  }
  lately_.Add({.follows_back = viewer.FollowsUser(target),
               .unseen = viewer.graph()[target].contacts.header.size == 0,
               .placings = placings},
              kWeightKeptPerTrial);
  return absl::OkStatus();
}

// As in Lesson::Teach(), a link that was no candidate teaches nothing.
void ShardLearner::Train(NodeKey target) {
  const std::span<const NodeKey> nodes = candidates_.nodes();
  const size_t chosen = std::ranges::find(nodes, target) - nodes.begin();
  if (chosen == nodes.size() || nodes.size() == 1) return;
  trainer_.Learn(candidates_.rows(), chosen);
  if (trainer_.state().IsSound()) return;
  trainer_.set_state({});
  ++divergences_;
  lately_.rankers[kLearnedPlace] = {std::string(LearnedRanker::kName)};
  serving_ = kIndexPlace;
}

void ShardLearner::Announce() {
  serving_ = RankerToServe(lately_, serving_);
  auto model =
      serving_ == kLearnedPlace ? std::make_shared<Model>(trainer_.state().averaged) : nullptr;
  LearningStatus status{.serving = lately_.rankers[serving_].name,
                        .lately = lately_.ToEvaluation(options_.k),
                        .lessons = trainer_.state().lessons,
                        .backlog = waiting_.size(),
                        .dump_follows = dump_follows_,
                        .divergences = divergences_};
  const MutexLock lock(mutex_);
  served_ = std::move(model);
  status_ = std::move(status);
}

std::shared_ptr<const Model> ShardLearner::ModelToServe() const {
  const MutexLock lock(mutex_);
  return served_;
}

LearningStatus ShardLearner::Status() const {
  const MutexLock lock(mutex_);
  return status_;
}

}  // namespace linkcast
