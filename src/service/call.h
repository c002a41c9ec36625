// One call, as a transport hands it to the Service. The Service decides whether, when and on which
// thread it is read and answered, and counts its outcome.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>

#include "base/cancel.h"
#include "base/status.h"

namespace linkcast {

// What the functions here refer to must last until `end` is called, and need last no longer.
struct Caller {
  // The transport's verdict on the caller's credentials. A failure ends the call.
  absl::Status access;
  // Before it is read. A large request is not read on the transport's thread.
  size_t request_bytes = 0;
  // Whether the caller has left. Any threads may ask. May be empty.
  Cancelled gone;
  // Only tells a missed deadline from a cancellation: `gone` must say so when it has passed.
  std::chrono::system_clock::time_point deadline = std::chrono::system_clock::time_point::max();
  // Called once and last, on any thread, possibly before the Service's method returns.
  std::function<void(const absl::Status&)> end;
};

template <typename Request, typename Reply>
struct Call {
  Caller caller;
  // Decodes the request. A call that has to wait keeps only its bytes, and is read again.
  std::function<absl::StatusOr<Request>()> read;
  // Encodes the reply, if there is one, for `end` to send.
  std::function<absl::Status(const Reply&)> write;
};

}  // namespace linkcast
