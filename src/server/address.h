// A place to listen.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/status.h"

namespace linkcast {

struct Address {
  // Takes HOST:PORT, or [HOST]:PORT for IPv6. A host name becomes one numeric address, so that the
  // address that is checked for safety is the one that is bound.
  static absl::StatusOr<Address> Parse(std::string_view text);

  std::string ToString() const;
  bool IsLoopback() const;
  // Gives a listening socket, and sets `port` to the one that it got. An error names `flag`.
  absl::StatusOr<int> Listen(std::string_view flag);
  // The error for a library that failed to listen here. It tries again to learn the cause.
  absl::Status ListenError(std::string_view flag) const;

  std::string host;  // Numeric.
  uint16_t port = 0;
};

}  // namespace linkcast
