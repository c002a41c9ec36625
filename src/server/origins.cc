#include "server/origins.h"

#include <absl/strings/ascii.h>

#include <algorithm>

#include "base/text.h"

namespace linkcast {
namespace {

// HOST[:PORT] of an origin.
std::string_view AuthorityOf(std::string_view origin) {
  const size_t scheme_end = origin.find("://");
  return scheme_end == origin.npos ? "" : origin.substr(scheme_end + 3);
}

// A page's owner can point its domain at this daemon's address (DNS rebinding), and the browser
// then takes the two for one origin. That cannot be done with an IP address or with localhost.
bool CanBeRebound(std::string_view authority) {
  if (authority.starts_with('[')) return false;
  const std::string name =
      absl::AsciiStrToLower(std::string(authority.substr(0, authority.find(':'))));
  const bool numeric = name.find_first_not_of("0123456789.") == name.npos;
  return !numeric && name != "localhost" && !name.ends_with(".localhost");
}

}  // namespace

absl::StatusOr<std::string> ParseOrigin(std::string_view text) {
  std::string origin = absl::AsciiStrToLower(std::string(text));
  if (origin == "*") return origin;
  if (origin.ends_with('/')) origin.pop_back();
  const std::string_view authority = AuthorityOf(origin);
  const auto fits = [](char c) {
    return absl::ascii_isalnum(c) || std::string_view("-._:[]").find(c) != std::string_view::npos;
  };
  if (authority.empty() || origin.starts_with(':') || !std::ranges::all_of(authority, fits)) {
    return InvalidArgument("expected an origin such as https://app.example.com, or *, not {}",
                           Quoted(text));
  }
  if ((origin.starts_with("http:") && origin.ends_with(":80")) ||
      (origin.starts_with("https:") && origin.ends_with(":443"))) {
    origin.erase(origin.rfind(':'));
  }
  return origin;
}

bool IsAllowedOrigin(const Access& access, std::string_view origin) {
  return !origin.empty() && std::ranges::any_of(access.origins, [&](const std::string& allowed) {
    return allowed == "*" || allowed == origin;
  });
}

absl::Status CheckProvenance(const Access& access, const Address& listener,
                             const Provenance& request) {
  // No page can set Sec-Fetch-Site, and browsers send it only to HTTPS and loopback origins, which
  // rules out rebinding. It is right even behind a proxy that rewrites the Host header.
  if (request.fetch_site == "same-origin" || IsAllowedOrigin(access, request.origin)) {
    return absl::OkStatus();
  }
  // A rebound page has neither a token nor a certificate for its domain.
  const bool may_be_rebound =
      CanBeRebound(request.host) && !access.tls() && access.read_token_file.empty();
  if (!request.origin.empty()) {
    if (!may_be_rebound && !request.host.empty() && AuthorityOf(request.origin) == request.host) {
      return absl::OkStatus();
    }
    return Error(absl::StatusCode::kPermissionDenied,
                 "pages of {} may not call this daemon; --allow-origin lets them",
                 Quoted(request.origin));
  }
  // Its GET has no Origin header either, and looks like a program's. Beyond loopback, programs call
  // by name as a rule, and --allow-insecure has accepted the risk.
  const auto names_host = [&](const std::string& allowed) {
    return allowed == "*" || AuthorityOf(allowed) == request.host;
  };
  if (request.any_host || !may_be_rebound || !listener.IsLoopback() ||
      std::ranges::any_of(access.origins, names_host)) {
    return absl::OkStatus();
  }
  return Error(absl::StatusCode::kPermissionDenied,
               "this daemon is not known as {}; call it by its IP address, or give it "
               "--allow-origin with this name",
               Quoted(request.host));
}

}  // namespace linkcast
