#include "server/access.h"

namespace linkcast {

absl::Status Access::CheckExposure(std::string_view flag, const Address& address) const {
  const bool guarded = mutual_tls() || (tls() && !read_token_file.empty());
  if (address.IsLoopback() || guarded || allow_insecure) return absl::OkStatus();
  return InvalidArgument(
      "{} {} is open to the network without protection; add --tls-cert and --tls-key with either "
      "--read-token-file or --tls-client-ca, or accept the risk with --allow-insecure",
      flag, address.ToString());
}

}  // namespace linkcast
