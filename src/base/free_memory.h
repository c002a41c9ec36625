#pragma once

#include <malloc.h>

namespace linkcast {

// Hands the heap's free pages back to the system. After a burst of small allocations, glibc would
// keep them for as long as a few later ones lie above them.
inline void ReturnFreeMemory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

// For a process that runs for long. By default, one large free() makes glibc keep up to 64 MiB at
// the top of each thread's heap from then on, which ReturnFreeMemory() does not reach.
inline void KeepLittleFreeMemory() {
#ifdef __GLIBC__
  constexpr int kKeptBytes = 4 << 20;
  mallopt(M_TRIM_THRESHOLD, kKeptBytes);
  mallopt(M_MMAP_THRESHOLD, kKeptBytes);
  mallopt(M_MXFAST, 0);  // Small freed blocks then merge at once, and do not pin the top.
#endif
}

}  // namespace linkcast
