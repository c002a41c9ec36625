#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/status.h"

namespace linkcast {

struct RedisAddress {
  std::string host;
  uint16_t port = 6379;
  uint32_t database = 0;
  std::string user;
  std::string password;  // A secret.

  // Reads redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or the same with valkey://. An error
  // repeats none of the text.
  static absl::StatusOr<RedisAddress> Parse(std::string_view url);
  // Without the user and the password.
  std::string ToString() const;
};

}  // namespace linkcast
