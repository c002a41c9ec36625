// The daemon's small threading tools.
#pragma once

#include <sys/resource.h>
#include <unistd.h>

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>
#include <utility>
#include <vector>

#include "base/mutex.h"

namespace linkcast {

// Returns false if `stop` cut the sleep short.
inline bool Sleep(const std::stop_token& stop, std::chrono::steady_clock::duration duration) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, duration, [] { return false; });
  return !stop.stop_requested();
}

// Gives the calling thread about a tenth of the CPU share of the others when cores are short.
// Linux keeps a nice value for each thread.
inline void LowerThreadPriority() {
  setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, gettid()) + 10);
}

// Runs jobs in order of arrival on a fixed number of threads. Its end waits for all of them.
class WorkerPool {
 public:
  // Each thread calls `prepare` before its first job.
  WorkerPool(size_t threads, size_t max_waiting, void (*prepare)() = nullptr)
      : max_waiting_(max_waiting), max_running_(threads) {
    for (size_t i = 0; i < threads; ++i) {
      threads_.emplace_back([this, prepare] {
        if (prepare != nullptr) prepare();
        while (const std::function<void()> job = Next()) {
          job();
          const MutexLock lock(mutex_);
          --running_;
        }
      });
    }
  }

  ~WorkerPool() {
    const MutexLock lock(mutex_);
    ending_ = true;
    work_.notify_all();
  }

  // Blocks while `max_waiting` jobs are waiting.
  void Submit(std::function<void()> job) {
    {
      MutexLock lock(mutex_);
      while (jobs_.size() >= max_waiting_) lock.Wait(room_);
      jobs_.push_back(std::move(job));
    }
    work_.notify_one();
  }

  // Leaves all threads idle but `threads`, which is at least 1.
  void SetMaxRunning(size_t threads) {
    const MutexLock lock(mutex_);
    if (std::exchange(max_running_, threads) < threads) work_.notify_all();
  }

 private:
  // Empty at the end. A thread may end while jobs wait: one that is running will come back for
  // them.
  std::function<void()> Next() {
    MutexLock lock(mutex_);
    while (jobs_.empty() || running_ >= max_running_) {
      if (ending_) return {};
      lock.Wait(work_);
    }
    ++running_;
    std::function<void()> job = std::move(jobs_.front());
    jobs_.pop_front();
    room_.notify_one();
    return job;
  }

  const size_t max_waiting_;
  Mutex mutex_;
  std::condition_variable work_;
  std::condition_variable room_;
  std::deque<std::function<void()>> jobs_ ABSL_GUARDED_BY(mutex_);
  size_t max_running_ ABSL_GUARDED_BY(mutex_);
  size_t running_ ABSL_GUARDED_BY(mutex_) = 0;
  bool ending_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<std::jthread> threads_;
};

}  // namespace linkcast
