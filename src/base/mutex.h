// std::mutex in a form that Clang can check. Mark what a Mutex guards with ABSL_GUARDED_BY, and
// scripts/lint reports any use of it without the lock. absl::Mutex would do the same, but
// ThreadSanitizer cannot see through Debian's build of it.
#pragma once

#include <absl/base/thread_annotations.h>

#include <condition_variable>
#include <mutex>

namespace linkcast {

class ABSL_LOCKABLE Mutex {
 private:
  friend class MutexLock;
  std::mutex mutex_;
};

class ABSL_SCOPED_LOCKABLE MutexLock {
 public:
  explicit MutexLock(Mutex& mutex) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex) : lock_(mutex.mutex_) {}
  ~MutexLock() ABSL_UNLOCK_FUNCTION() = default;

  // Call it in a loop that tests the condition. Clang would not know that a predicate is locked.
  void Wait(std::condition_variable& changed) { changed.wait(lock_); }

 private:
  std::unique_lock<std::mutex> lock_;
};

}  // namespace linkcast
