#include "service/learning_job.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "base/free_memory.h"
#include "base/threads.h"

namespace linkcast {
namespace {

constexpr LearningSeconds kMostSaved = {.lessons = 6, .trials = 2};
constexpr double kLessonsShare = 0.6;
// Taking in events is not optional, and can run the budget into debt. Past this the thread sleeps,
// and then takes them in larger batches, which are cheaper.
constexpr double kMostDebt = 0.005;

// A burst is worked on once it is over, so that it has the cores to itself and the saved-up time
// goes to its newest links. Only live events, which lists are waiting for, put an end to the wait.
constexpr size_t kBurstChanges = 1000;
constexpr std::chrono::milliseconds kPauseInABurst{200};
constexpr std::chrono::milliseconds kPauseInCatchingUp{500};
constexpr std::chrono::milliseconds kLongestWaitForLiveEvents{2000};

constexpr size_t kCountedBytesPerNode = 128;
constexpr size_t kLargeBacklog = 100'000;

void LogChanges(const LearningStatus& before, const LearningStatus& now) {
  if (now.serving != before.serving) {
    spdlog::info("Recommend now serves {}, which has done best on recent links", now.serving);
  }
  if (now.dump_follows >= kBurstChanges && before.dump_follows < kBurstChanges) {
    spdlog::info(
        "follows are arriving in order of id, as from a dump; nothing is learned of those");
  }
  if (now.divergences > before.divergences) {
    spdlog::warn("the learned model diverged, and its training starts anew");
  }
  if (now.drift && !before.drift) {
    spdlog::warn("drift alarm: new links have become harder to predict");
  }
  if (!now.drift && before.drift) spdlog::info("the drift alarm on new links is over");
}

}  // namespace

LearningJob::LearningJob(const LearningOptions& options, LearnerOptions learner, ChangeFeed& feed)
    : options_(options),
      learner_(std::move(learner)),
      part_(learner_, {.reset = options.reset, .before_save = [this] { Work(kMostSaved); }}),
      subscription_(feed.Subscribe([this](const Publication& publication) { Hear(publication); })) {
}

LearningJob::~LearningJob() { lessons_end_ = Clock::time_point::min(); }

void LearningJob::Start() {
  if (options_.reset) part_.MarkUnsaved();
  thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
}

void LearningJob::Hurry() { lessons_end_ = Clock::now() + std::chrono::seconds(1); }

size_t LearningJob::CountedBytes() const {
  return std::min(learner_.activity().MemoryBytes(), node_count_ * kCountedBytesPerNode);
}

void LearningJob::Hear(const Publication& publication) {
  learner_.Hear(publication);
  node_count_ = publication.after->node_count();
  {
    const std::lock_guard lock(mutex_);
    has_news_ = true;
    catching_up_ = publication.catching_up;
    if (catching_up_ || publication.changes.size() > kBurstChanges) {
      burst_end_ = Clock::now() + (catching_up_ ? kPauseInCatchingUp : kPauseInABurst);
    }
  }
  heard_.notify_one();
}

bool LearningJob::AwaitWork(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  if (!heard_.wait(lock, stop, [&] { return has_news_; })) return false;
  const Clock::time_point latest = Clock::now() + kLongestWaitForLiveEvents;
  while (true) {
    const Clock::duration wait =
        (catching_up_ ? burst_end_ : std::min(burst_end_, latest)) - Clock::now();
    if (wait <= Clock::duration::zero()) break;
    lock.unlock();
    if (!Sleep(stop, wait)) return false;
    lock.lock();
  }
  has_news_ = false;
  return true;
}

LearningSeconds LearningJob::Work(LearningSeconds allowed) {
  const bool large = learner_.backlog() >= kLargeBacklog;
  const LearningSeconds spent =
      learner_.Work(allowed, [this] { return Clock::now() >= lessons_end_.load(); });
  if (large) ReturnFreeMemory();
  return spent;
}

void LearningJob::Run(const std::stop_token& stop) {
  const LearningSeconds rate = {options_.cores * kLessonsShare,
                                options_.cores * (1 - kLessonsShare)};
  LearningSeconds saved = kMostSaved;
  Clock::time_point saved_at = Clock::now();
  LearningStatus logged = learner_.Status();
  while (AwaitWork(stop)) {
    const Clock::time_point now = Clock::now();
    const double passed = std::chrono::duration<double>(now - std::exchange(saved_at, now)).count();
    saved = {std::min(saved.lessons + passed * rate.lessons, kMostSaved.lessons),
             std::min(saved.trials + passed * rate.trials, kMostSaved.trials)};
    const LearningSeconds spent = Work(saved);
    saved = {saved.lessons - spent.lessons, saved.trials - spent.trials};

    LearningStatus status = learner_.Status();
    LogChanges(logged, status);
    logged = std::move(status);

    if (saved.lessons >= -kMostDebt) continue;
    // Lists go stale while it sleeps, so of a long debt it pays off only a second's worth.
    saved.lessons = std::max(saved.lessons, -rate.lessons);
    const std::chrono::duration<double> rest((kMostDebt - saved.lessons) / rate.lessons);
    Sleep(stop, std::chrono::duration_cast<Clock::duration>(rest));
  }
}

}  // namespace linkcast
