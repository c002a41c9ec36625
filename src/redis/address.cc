#include "redis/address.h"

#include <algorithm>
#include <charconv>
#include <optional>

#include "base/text.h"

namespace linkcast {
namespace {

template <typename Number>
bool ReadWhole(std::string_view text, Number& number, int base = 10) {
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
  return error == std::errc() && stop == text.data() + text.size();
}

absl::StatusOr<std::string> Unescaped(std::string_view text) {
  std::string plain;
  for (size_t at = 0; at < text.size(); ++at) {
    auto byte = static_cast<uint8_t>(text[at]);
    if (byte == '%') {
      if (text.size() - at < 3 || !ReadWhole(text.substr(at + 1, 2), byte, 16)) {
        return InvalidArgument("write a % in the user, the password or a path as %25");
      }
      at += 2;
    }
    plain += static_cast<char>(byte);
  }
  return plain;
}

// Takes off what follows the last `mark`, and that too.
std::optional<std::string_view> TakeAfter(char mark, std::string_view& text) {
  const size_t at = text.rfind(mark);
  if (at == text.npos) return std::nullopt;
  const std::string_view rest = text.substr(at + 1);
  text = text.substr(0, at);
  return rest;
}

// Takes off and returns what precedes the first `mark`, or else all of the text.
std::string_view TakeUntil(char mark, std::string_view& text) {
  const std::string_view first = text.substr(0, text.find(mark));
  text.remove_prefix(std::min(text.size(), first.size() + 1));
  return first;
}

std::optional<RedisServer> ReadServer(std::string_view text) {
  RedisServer server;
  if (const auto port = text.ends_with(']') ? std::nullopt : TakeAfter(':', text)) {
    if (!ReadWhole(*port, server.port) || server.port == 0) return std::nullopt;
  }
  const bool bracketed = text.starts_with('[') && text.ends_with(']');
  server.host = bracketed ? text.substr(1, text.size() - 2) : text;
  if (server.host.empty() || server.host.find_first_of(bracketed ? "/" : "/:") != text.npos) {
    return std::nullopt;
  }
  return server;
}

absl::Status ReadTlsFiles(std::string_view query, RedisAddress& address) {
  if (!address.tls) return InvalidArgument("options after ? are for TLS, and need rediss://");
  while (!query.empty()) {
    std::string_view value = TakeUntil('&', query);
    const std::string_view name = TakeUntil('=', value);
    std::string* const file = name == "ca"     ? &address.ca_file
                              : name == "cert" ? &address.cert_file
                              : name == "key"  ? &address.key_file
                                               : nullptr;
    if (file == nullptr || value.empty()) {
      return InvalidArgument("the options after ? are ca=FILE, cert=FILE and key=FILE");
    }
    ASSIGN_OR_RETURN(*file, Unescaped(value));
  }
  if (address.cert_file.empty() != address.key_file.empty()) {
    return InvalidArgument("cert=FILE and key=FILE go together");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<RedisAddress> RedisAddress::Parse(std::string_view url) {
  absl::Status malformed = InvalidArgument(
      "expected redis://HOST:PORT, or redis://[USER]:PASSWORD@HOST:PORT[,HOST:PORT...][/DATABASE]");
  RedisAddress address;
  address.tls = url.starts_with("rediss://") || url.starts_with("valkeys://");
  if (!address.tls && !url.starts_with("redis://") && !url.starts_with("valkey://")) {
    return malformed;
  }
  std::string_view place = url.substr(url.find('/') + 2);

  if (const size_t at = place.rfind('@'); at != place.npos) {
    const std::string_view login = place.substr(0, at);
    place.remove_prefix(at + 1);
    const size_t colon = login.find(':');
    if (colon == login.npos) return malformed;
    ASSIGN_OR_RETURN(address.user, Unescaped(login.substr(0, colon)));
    ASSIGN_OR_RETURN(address.password, Unescaped(login.substr(colon + 1)));
  }
  if (const auto query = TakeAfter('?', place)) RETURN_IF_ERROR(ReadTlsFiles(*query, address));
  const std::string_view database = TakeAfter('/', place).value_or("");
  if (!database.empty() && !ReadWhole(database, address.database)) return malformed;
  if (place.ends_with(',')) return malformed;
  do {
    const std::optional<RedisServer> server = ReadServer(TakeUntil(',', place));
    if (!server) return malformed;
    address.servers.push_back(*server);
  } while (!place.empty());
  return address;
}

std::string RedisServer::ToString() const {
  const std::string shown = Printable(host.find(':') == host.npos ? host : '[' + host + ']');
  return fmt::format("{}:{}", shown, port);
}

std::string RedisAddress::ToString() const {
  std::string text;
  for (const RedisServer& server : servers) text += (text.empty() ? "" : ",") + server.ToString();
  return database == 0 ? text : fmt::format("{}/{}", text, database);
}

}  // namespace linkcast
