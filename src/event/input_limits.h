// What one piece of input may hold. Anything larger is rejected with a message naming the limit.
#pragma once

#include <cstddef>

namespace linkcast {

inline constexpr size_t kMaxIdBytes = 1024;
inline constexpr size_t kMaxKeyBytes = 4096;
inline constexpr size_t kMaxLineBytes = size_t{1} << 20;
inline constexpr size_t kMaxMessageBytes = size_t{16} << 20;
inline constexpr int kMaxJsonDepth = 64;

}  // namespace linkcast
