#include "base/threads.h"

#include <gtest/gtest.h>

#include <atomic>
#include <latch>

namespace linkcast {
namespace {

TEST(WorkerPool, RunsNoMoreJobsAtOnceThanAllowedAndFinishesAll) {
  std::atomic<int> running = 0;
  std::atomic<int> done = 0;
  {
    WorkerPool pool(/*threads=*/6, /*max_waiting=*/10);
    pool.SetMaxRunning(2);
    for (int i = 0; i < 100; ++i) {
      pool.Submit([&] {
        EXPECT_LE(++running, 2);
        std::this_thread::sleep_for(std::chrono::microseconds(100));
        --running;
        ++done;
      });
    }
  }
  EXPECT_EQ(done, 100);
}

TEST(WorkerPool, WaitingJobsStartWhenMoreAreAllowed) {
  std::latch all_running(4);
  WorkerPool pool(/*threads=*/3, /*max_waiting=*/10);
  pool.SetMaxRunning(1);
  for (int i = 0; i < 3; ++i) pool.Submit([&] { all_running.arrive_and_wait(); });
  pool.SetMaxRunning(3);
  all_running.arrive_and_wait();
  EXPECT_TRUE(all_running.try_wait());
}

}  // namespace
}  // namespace linkcast
