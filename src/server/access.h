// Who may read and who may write, for gRPC and HTTP alike.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "server/address.h"

namespace linkcast {

enum class Permission : uint8_t {
  kRead,    // Anything that shows node ids.
  kWrite,   // Ingest.
  kStatus,  // Either token will do: a writer needs to know how its events are read.
};

struct Access {
  // Refuses an address beyond loopback unless traffic is encrypted and every client has to prove
  // itself.
  absl::Status CheckExposure(std::string_view flag, const Address& address) const;

  bool tls() const { return !cert_file.empty(); }
  bool mutual_tls() const { return !client_ca_file.empty(); }

  // Each is empty if it is not given.
  std::string read_token_file;
  std::string write_token_file;
  std::string cert_file;
  std::string key_file;
  std::string client_ca_file;

  std::vector<std::string> origins;  // Whose web pages may call. See ParseOrigin().
  bool allow_insecure = false;
};

}  // namespace linkcast
