// The gRPC face of a Service, with health checking and reflection.
//
// A cheap query is answered on the thread that read it from the network. Others go to a pool of
// workers, and Ingest calls to a pool of their own, so neither holds up the cheap ones. Calls
// beyond the limits are refused at once and never queue.
#pragma once

#include <chrono>
#include <cstddef>
#include <memory>

#include "base/status.h"
#include "server/access.h"
#include "server/address.h"
#include "service/service.h"

namespace linkcast {

class GrpcServer {
 public:
  // `service` and `access` must outlive it. `max_queries` counts those running and those waiting.
  GrpcServer(Service& service, const Access& access, size_t max_queries);
  ~GrpcServer();

  // Returns the address with the port that it got. Health starts as NOT_SERVING.
  absl::StatusOr<Address> Start(Address address);
  void SetServing(bool serving);
  // Ends the Watch streams, takes no more calls, and cancels those still running after `grace`.
  void Stop(std::chrono::milliseconds grace);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace linkcast
