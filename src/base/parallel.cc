#include "base/parallel.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <thread>
#include <vector>

#include "base/container_limits.h"

namespace linkcast {
namespace {

std::atomic<int> chosen_threads = 0;

}  // namespace

int ResolveThreads(int threads) {
  if (threads > 0) return threads;
  if (const int chosen = chosen_threads; chosen > 0) return chosen;
  static const std::optional<int> quota = ContainerLimits::Read().cpus;
  cpu_set_t allowed;
  const int cores = sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
  return std::min(cores, quota.value_or(cores));
}

void SetDefaultThreads(int threads) { chosen_threads = threads; }

void ParallelFor(size_t count, int threads, const std::function<void(int, size_t)>& body) {
  std::atomic<size_t> next = 0;
  const auto work = [&](int worker) {
    for (size_t item = next++; item < count; item = next++) body(worker, item);
  };
  const int workers = static_cast<int>(std::min<size_t>(ResolveThreads(threads), count));
  std::vector<std::jthread> others;
  for (int worker = 1; worker < workers; ++worker) others.emplace_back(work, worker);
  work(0);
}

}  // namespace linkcast
