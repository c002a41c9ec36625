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
      : max_waiting_(max_waiting) {
    for (size_t i = 0; i < threads; ++i) {
      threads_.emplace_back([this, prepare](const std::stop_token& stop) {
        if (prepare != nullptr) prepare();
        Work(stop);
      });
    }
  }

  // Blocks while `max_waiting` jobs are waiting.
  void Submit(std::function<void()> job) {
    std::unique_lock lock(mutex_);
    room_.wait(lock, [&] { return jobs_.size() < max_waiting_; });
    jobs_.push_back(std::move(job));
    lock.unlock();
    work_.notify_one();
  }

 private:
  void Work(const std::stop_token& stop) {
    while (true) {
      std::unique_lock lock(mutex_);
      if (!work_.wait(lock, stop, [&] { return !jobs_.empty(); })) return;
      const std::function<void()> job = std::move(jobs_.front());
      jobs_.pop_front();
      lock.unlock();
      room_.notify_one();
      job();
    }
  }

  const size_t max_waiting_;
  std::mutex mutex_;
  std::condition_variable_any work_;
  std::condition_variable room_;
  std::deque<std::function<void()>> jobs_;
  std::vector<std::jthread> threads_;
};

}  // namespace linkcast
