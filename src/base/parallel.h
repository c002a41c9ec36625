#pragma once

#include <cstddef>
#include <functional>

namespace linkcast {

// `threads` itself, or for 0 the default: the cores that this process may run on, or its
// container's CPU quota if that is less.
int ResolveThreads(int threads);
// Replaces that default. Call it before any work starts.
void SetDefaultThreads(int threads);

// Calls body(worker, item) for every item in [0, count), handing items out one at a time.
// `worker` is below ResolveThreads(threads) and indexes per-thread scratch. The caller is worker 0.
void ParallelFor(size_t count, int threads, const std::function<void(int, size_t)>& body);

}  // namespace linkcast
