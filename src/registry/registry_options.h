// Where a schema registry is, and how to log in to it. No error here repeats a secret.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace linkcast {

inline constexpr char kRegistryAuthVariable[] = "LINKCAST_SCHEMA_REGISTRY_AUTH";

struct RegistryCredentials {
  // "USER:PASSWORD", or a bearer token, which has no colon.
  static absl::StatusOr<RegistryCredentials> Parse(std::string_view text);

  std::optional<std::string> user;
  std::string secret;  // The user's password, or with no user a token.
};

struct RegistryAddress {
  // "http[s]://[USER:PASSWORD@]HOST[:PORT][/PATH]", or several with commas between.
  static absl::StatusOr<std::vector<RegistryAddress>> ParseList(std::string_view text);

  std::string url;  // Safe to print: it has no credentials. Nor has it a final slash.
  std::optional<RegistryCredentials> credentials;
};

struct RegistryOptions {
  absl::Status SetAuthFile(std::string path);
  // Those of the address, else of `auth_file` as it is now, else of the environment, else none.
  absl::StatusOr<std::optional<RegistryCredentials>> CredentialsFor(
      const RegistryAddress& address) const;

  std::vector<RegistryAddress> addresses;  // Servers of one registry.
  std::string auth_file;
  std::optional<RegistryCredentials> piped_credentials;  // If `auth_file` can be read only once.
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
  // Take the registry's word that an id is unknown, though it has known none of the input's.
  bool skip_unknown_schemas = false;

  std::chrono::milliseconds request_timeout{10'000};
  std::chrono::milliseconds retry_interval{1'000};
  // How long a new schema may take to reach every server of the registry.
  std::chrono::milliseconds unknown_id_grace{5'000};
};

}  // namespace linkcast
