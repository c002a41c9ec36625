#include "service/background_lane.h"

#include <algorithm>
#include <utility>

#include "base/threads.h"

namespace linkcast {
namespace {

constexpr size_t kTrialThreads = 2;
// A query polls for each item of a batch and every 65,536 edge visits, so this is some 30 ms.
constexpr uint32_t kTrialPolls = 256;

}  // namespace

bool BackgroundLane::Turn::TakeSeat() {
  const MutexLock lock(lane_.mutex_);
  if (seated_ || stopped_) return seated_;
  if (lane_.seated_jobs_ < lane_.seats_ && lane_.awaiting_seat_.empty()) {
    ++lane_.seated_jobs_;
    seated_ = true;
  } else {
    stopped_ = true;
  }
  return seated_;
}

bool BackgroundLane::Turn::Continue() { return seated_ || ++polls_ <= kTrialPolls || TakeSeat(); }

BackgroundLane::BackgroundLane(size_t seats) : seats_(seats) {
  for (size_t i = 0; i < seats + kTrialThreads; ++i) threads_.emplace_back([this] { Work(); });
}

BackgroundLane::~BackgroundLane() {
  const MutexLock lock(mutex_);
  ending_ = true;
  work_.notify_all();
}

void BackgroundLane::SetSeats(size_t seats) {
  const MutexLock lock(mutex_);
  if (std::exchange(seats_, seats) < seats) work_.notify_all();
}

void BackgroundLane::Submit(Job job) {
  {
    const MutexLock lock(mutex_);
    untried_.push_back(std::move(job));
  }
  work_.notify_one();
}

void BackgroundLane::Work() {
  LowerThreadPriority();
  bool seated = false;
  while (std::optional<Job> job = Next(seated)) {
    Turn turn(*this, seated);
    const bool done = job->run(turn);
    if (done) job.reset();
    Finish(std::move(job), turn);
  }
}

// A thread may end while jobs await a seat: one that has a seat will come back for them.
std::optional<BackgroundLane::Job> BackgroundLane::Next(bool& seated) {
  MutexLock lock(mutex_);
  while (true) {
    seated = seated_jobs_ < seats_ && !awaiting_seat_.empty();
    std::deque<Job>& queue = seated ? awaiting_seat_ : untried_;
    if (!queue.empty() && running_jobs_ < std::max(seats_, seated_jobs_) + kTrialThreads) {
      ++running_jobs_;
      if (seated) ++seated_jobs_;
      Job job = std::move(queue.front());
      queue.pop_front();
      if (!untried_.empty()) work_.notify_one();
      return job;
    }
    if (ending_) return std::nullopt;
    lock.Wait(work_);
  }
}

void BackgroundLane::Finish(std::optional<Job> unfinished, const Turn& turn) {
  const MutexLock lock(mutex_);
  --running_jobs_;
  if (turn.seated_) --seated_jobs_;
  if (unfinished) awaiting_seat_.push_back(*std::move(unfinished));
}

void BackgroundLane::DropAbandoned() {
  const MutexLock lock(mutex_);
  for (auto job = awaiting_seat_.begin(); job != awaiting_seat_.end();) {
    if (job->abandoned && job->abandoned()) {
      untried_.push_back(std::move(*job));
      job = awaiting_seat_.erase(job);
      work_.notify_one();
    } else {
      ++job;
    }
  }
}

}  // namespace linkcast
