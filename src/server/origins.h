// Keeps web pages of other origins away from the graph. A browser lets any page send a request to
// any address, loopback included, so listening only there is no protection against them.
#pragma once

#include <string>
#include <string_view>

#include "base/status.h"
#include "server/access.h"

namespace linkcast {

// Takes "*", or SCHEME://HOST[:PORT], and gives it as a browser would write it.
absl::StatusOr<std::string> ParseOrigin(std::string_view text);

// What a request says of where it comes from. A header that is absent is empty.
struct Provenance {
  std::string_view origin;
  std::string_view host;
  bool any_host = false;        // The route does not mind by what name a program calls the daemon.
  std::string_view fetch_site;  // Sec-Fetch-Site.
};

// Whether --allow-origin names it.
bool IsAllowedOrigin(const Access& access, std::string_view origin);

// Passes programs, the daemon's own pages and the pages that --allow-origin names.
absl::Status CheckProvenance(const Access& access, const Address& listener,
                             const Provenance& request);

}  // namespace linkcast
