// A `linkcast serve` process on free loopback ports, seen from outside. It ends with this object,
// or with the benchmark.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "linkcast/v1/linkcast.grpc.pb.h"

namespace linkcast::bench {

class Daemon {
 public:
  // Returns once it has printed its ready line. Its standard error goes to `log_path`.
  Daemon(const std::string& program, std::vector<std::string> flags, const std::string& log_path);
  ~Daemon();
  Daemon(const Daemon&) = delete;
  Daemon& operator=(const Daemon&) = delete;

  v1::LinkPredictor::Stub& stub() { return *stub_; }
  v1::GetStatusResponse Status();
  double ResidentBytes() const;
  double CpuSeconds() const;
  // Lets it write its last snapshot.
  void Stop();

 private:
  pid_t process_ = 0;
  std::unique_ptr<v1::LinkPredictor::Stub> stub_;
};

}  // namespace linkcast::bench
