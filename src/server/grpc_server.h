// The gRPC face of a Service, with health checking and reflection.
#pragma once

#include <chrono>
#include <memory>

#include "base/status.h"
#include "server/access.h"
#include "server/address.h"
#include "server/tokens.h"
#include "service/service.h"

namespace linkcast {

class GrpcServer {
 public:
  // All three must outlive it.
  GrpcServer(Service& service, const Access& access, const TokenFiles& tokens);
  ~GrpcServer();

  // Returns the address with the port that it got. Health starts as NOT_SERVING.
  absl::StatusOr<Address> Start(Address address);
  void SetServing(bool serving);
  // Ends the Watch streams whose token is no longer good.
  void EndRevokedStreams();
  // Ends the Watch streams, takes no more calls, and cancels those still running after `grace`.
  void Stop(std::chrono::milliseconds grace);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace linkcast
