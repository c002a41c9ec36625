#include "registry/registry_options.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <utility>

#include "base/text.h"
#include "files/text_file.h"

namespace linkcast {
namespace {

constexpr size_t kMaxCredentialsBytes = 64 << 10;

std::string_view WithoutSpace(std::string_view text) {
  const absl::string_view trimmed = absl::StripAsciiWhitespace({text.data(), text.size()});
  return {trimmed.data(), trimmed.size()};
}

std::string PercentDecoded(std::string_view text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    const std::string digits(text.substr(i + 1, 2));
    if (text[i] == '%' && digits.size() == 2 && std::ranges::all_of(digits, absl::ascii_isxdigit)) {
      decoded += static_cast<char>(std::stoi(digits, nullptr, 16));
      i += digits.size();
    } else {
      decoded += text[i];
    }
  }
  return decoded;
}

absl::StatusOr<RegistryAddress> ParseAddress(std::string_view text) {
  const std::string_view scheme = text.starts_with("https://") ? "https://" : "http://";
  if (!text.starts_with(scheme)) {
    return InvalidArgument("expected a URL that starts with http:// or https://");
  }
  text.remove_prefix(scheme.size());
  RegistryAddress address;
  // The last one, since people paste secrets that hold "/" or "@" without escaping them.
  if (const size_t at = text.rfind('@'); at != text.npos) {
    const size_t colon = std::min(text.find(':'), at);
    address.credentials = {
        .user = PercentDecoded(text.substr(0, colon)),
        .secret = PercentDecoded(colon == at ? "" : text.substr(colon + 1, at - colon - 1))};
    text.remove_prefix(at + 1);
  }
  while (text.ends_with('/')) text.remove_suffix(1);
  if (text.empty() || text.starts_with('/') || text.find_first_of("?#,") != text.npos ||
      !std::ranges::all_of(text, absl::ascii_isgraph)) {
    return InvalidArgument("expected a URL such as https://registry:8081, with no query");
  }
  address.url = fmt::format("{}{}", scheme, text);
  return address;
}

absl::StatusOr<RegistryCredentials> ReadCredentials(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, kMaxCredentialsBytes));
  absl::StatusOr<RegistryCredentials> parsed = RegistryCredentials::Parse(text);
  if (!parsed.ok()) return InvalidArgument("{}: {}", Printable(path), Message(parsed.status()));
  return parsed;
}

}  // namespace

absl::StatusOr<RegistryCredentials> RegistryCredentials::Parse(std::string_view text) {
  text = WithoutSpace(text);
  if (text.empty() || std::ranges::any_of(text, absl::ascii_iscntrl)) {
    return InvalidArgument("expected one line, with USER:PASSWORD or a bearer token");
  }
  const size_t colon = text.find(':');
  if (colon == text.npos) return RegistryCredentials{.secret = std::string(text)};
  return RegistryCredentials{.user = std::string(text.substr(0, colon)),
                             .secret = std::string(text.substr(colon + 1))};
}

absl::StatusOr<std::vector<RegistryAddress>> RegistryAddress::ParseList(std::string_view text) {
  std::vector<RegistryAddress> addresses;
  while (true) {
    // Any other comma is part of a password.
    size_t end = text.find(',');
    const auto starts_url = [&] {
      const std::string_view next = WithoutSpace(text.substr(end + 1));
      return next.starts_with("http://") || next.starts_with("https://");
    };
    while (end != text.npos && !starts_url()) end = text.find(',', end + 1);
    ASSIGN_OR_RETURN(addresses.emplace_back(), ParseAddress(WithoutSpace(text.substr(0, end))));
    if (end == text.npos) return addresses;
    text.remove_prefix(end + 1);
  }
}

absl::Status RegistryOptions::SetAuthFile(std::string path) {
  auth_file = std::move(path);
  ASSIGN_OR_RETURN(RegistryCredentials credentials, ReadCredentials(auth_file));
  if (std::error_code error; !std::filesystem::is_regular_file(auth_file, error)) {
    piped_credentials = std::move(credentials);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::optional<RegistryCredentials>> RegistryOptions::CredentialsFor(
    const RegistryAddress& address) const {
  if (address.credentials) return address.credentials;
  if (piped_credentials) return piped_credentials;
  if (!auth_file.empty()) return ReadCredentials(auth_file);
  const char* text = std::getenv(kRegistryAuthVariable);  // NOLINT(concurrency-mt-unsafe)
  if (text == nullptr || *text == '\0') return std::nullopt;
  absl::StatusOr<RegistryCredentials> parsed = RegistryCredentials::Parse(text);
  if (!parsed.ok())
    return InvalidArgument("{}: {}", kRegistryAuthVariable, Message(parsed.status()));
  return parsed;
}

}  // namespace linkcast
