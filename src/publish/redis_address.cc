#include "publish/redis_address.h"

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
        return InvalidArgument("write a % in the user or the password as %25");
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

}  // namespace

absl::StatusOr<RedisAddress> RedisAddress::Parse(std::string_view url) {
  absl::Status malformed =
      InvalidArgument("expected redis://HOST:PORT, or redis://[USER]:PASSWORD@HOST:PORT/DATABASE");
  if (url.starts_with("rediss://") || url.starts_with("valkeys://")) {
    return InvalidArgument("TLS to Redis is not supported; connect through a local TLS proxy");
  }
  if (!url.starts_with("redis://") && !url.starts_with("valkey://")) return malformed;
  std::string_view place = url.substr(url.find('/') + 2);

  RedisAddress address;
  if (const size_t at = place.rfind('@'); at != place.npos) {
    const std::string_view login = place.substr(0, at);
    place.remove_prefix(at + 1);
    const size_t colon = login.find(':');
    if (colon == login.npos) return malformed;
    ASSIGN_OR_RETURN(address.user, Unescaped(login.substr(0, colon)));
    ASSIGN_OR_RETURN(address.password, Unescaped(login.substr(colon + 1)));
  }
  const std::string_view database = TakeAfter('/', place).value_or("");
  if (!database.empty() && !ReadWhole(database, address.database)) return malformed;
  if (const auto port = place.ends_with(']') ? std::nullopt : TakeAfter(':', place)) {
    if (!ReadWhole(*port, address.port) || address.port == 0) return malformed;
  }
  const bool bracketed = place.starts_with('[') && place.ends_with(']');
  address.host = bracketed ? place.substr(1, place.size() - 2) : place;
  if (address.host.empty() || address.host.find_first_of(bracketed ? ",/" : ",/:") != place.npos) {
    return malformed;
  }
  return address;
}

std::string RedisAddress::ToString() const {
  const std::string shown = Printable(host.find(':') == host.npos ? host : '[' + host + ']');
  return database == 0 ? fmt::format("{}:{}", shown, port)
                       : fmt::format("{}:{}/{}", shown, port, database);
}

}  // namespace linkcast
