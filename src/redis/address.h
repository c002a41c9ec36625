// Where a Redis or Valkey server or cluster is, and how to log in to it.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace linkcast {

struct RedisServer {
  std::string host;
  uint16_t port = 6379;

  auto operator<=>(const RedisServer&) const = default;
  std::string ToString() const;
};

struct RedisAddress {
  std::vector<RedisServer> servers;  // One server, or any members of a cluster.
  uint32_t database = 0;
  std::string user;
  std::string password;  // A secret.

  bool tls = false;
  // These are read for each new connection, so they can be replaced while the daemon runs.
  std::string ca_file;  // Empty trusts the system's authorities.
  std::string cert_file;
  std::string key_file;

  // Reads redis://[[USER]:PASSWORD@]HOST[:PORT][,HOST[:PORT]...][/DATABASE]. With rediss:// it uses
  // TLS, and may end in ?ca=FILE&cert=FILE&key=FILE. valkey:// and valkeys:// mean the same. An
  // error repeats none of the text.
  static absl::StatusOr<RedisAddress> Parse(std::string_view url);
  // The servers and the database.
  std::string ToString() const;
};

}  // namespace linkcast
