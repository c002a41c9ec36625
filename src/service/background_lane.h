// Runs the queries whose cost nothing bounds, on threads of low priority, so that a short one waits
// for no long one.
//
// A job begins on trial. If it proves long, it needs one of the seats for long jobs. With none
// free it is stopped, and starts over when its turn for a seat comes. There are more threads than
// seats, so trials always go on. Thread-safe.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <thread>
#include <vector>

#include "base/cancel.h"
#include "base/mutex.h"

namespace linkcast {

class BackgroundLane {
 public:
  // One run of a job. All the threads of a batch may use it.
  class Turn {
   public:
    // For a job that knows itself to be long. False if it must stop.
    bool TakeSeat();
    // Call it at each poll for cancellation. False if the job must stop.
    bool Continue();
    // Whether either of the two has said no.
    bool stopped() const { return stopped_; }

   private:
    friend class BackgroundLane;
    Turn(BackgroundLane& lane, bool seated) : lane_(lane), seated_(seated) {}

    BackgroundLane& lane_;
    std::atomic<bool> seated_;
    std::atomic<bool> stopped_ = false;
    std::atomic<uint32_t> polls_ = 0;
  };

  struct Job {
    // Returns false if it was stopped and wants to run again.
    std::function<bool(Turn&)> run;
    // Whether its result is no longer wanted, so that `run` would return at once. May be empty.
    Cancelled abandoned;
  };

  explicit BackgroundLane(size_t seats);
  // Waits for all jobs.
  ~BackgroundLane();

  // From 1 to the number that it began with. Jobs that have a seat keep it.
  void SetSeats(size_t seats);
  void Submit(Job job);
  // Lets the abandoned jobs that await a seat run without one. Call it now and then.
  void DropAbandoned();

 private:
  void Work();
  std::optional<Job> Next(bool& seated);
  void Finish(std::optional<Job> unfinished, const Turn& turn);

  Mutex mutex_;
  std::condition_variable work_;
  std::deque<Job> untried_ ABSL_GUARDED_BY(mutex_);
  std::deque<Job> awaiting_seat_ ABSL_GUARDED_BY(mutex_);
  size_t seats_ ABSL_GUARDED_BY(mutex_);
  size_t seated_jobs_ ABSL_GUARDED_BY(mutex_) = 0;
  size_t running_jobs_ ABSL_GUARDED_BY(mutex_) = 0;  // Seated or on trial.
  bool ending_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<std::jthread> threads_;
};

}  // namespace linkcast
