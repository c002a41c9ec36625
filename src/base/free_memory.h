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

}  // namespace linkcast
