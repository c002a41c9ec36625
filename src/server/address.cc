#include "server/address.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <charconv>
#include <memory>
#include <system_error>

#include "base/text.h"

namespace linkcast {
namespace {

using AddressList = std::unique_ptr<addrinfo, decltype(&freeaddrinfo)>;

absl::StatusOr<AddressList> LookUp(const std::string& host, uint16_t port) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found);
  if (error != 0) {
    return InvalidArgument("cannot resolve the host {}: {}", Quoted(host), gai_strerror(error));
  }
  return AddressList(found, freeaddrinfo);
}

// A socket that listens there, or -1 with errno set. Without SO_REUSEPORT, a second daemon fails.
int ListenOn(const addrinfo& address) {
  const int fd = socket(address.ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (fd < 0) return -1;
  const int on = 1;
  setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
  if (bind(fd, address.ai_addr, address.ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0) return fd;
  const int error = errno;
  close(fd);
  errno = error;
  return -1;
}

absl::Status CannotListen(const Address& address, std::string_view flag, int error) {
  const std::string cause =
      error == EADDRINUSE ? "the port is already in use" : std::generic_category().message(error);
  return Error(absl::StatusCode::kUnavailable,
               "cannot listen on {}: {}; give {} another address, or port 0 for any free one",
               address.ToString(), cause, flag);
}

}  // namespace

absl::StatusOr<Address> Address::Parse(std::string_view text) {
  const size_t colon = text.rfind(':');
  std::string_view host = text.substr(0, colon);
  const std::string_view port = colon == text.npos ? "" : text.substr(colon + 1);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);

  Address address;
  const auto [end, error] = std::from_chars(port.data(), port.data() + port.size(), address.port);
  if (error != std::errc() || end != port.data() + port.size() || host.empty() ||
      (!bracketed && host.find(':') != host.npos)) {
    return InvalidArgument("expected HOST:PORT, such as 127.0.0.1:50051 or [::1]:0, not {}",
                           Quoted(text));
  }

  ASSIGN_OR_RETURN(const AddressList found, LookUp(std::string(host), address.port));
  const addrinfo* chosen = found.get();
  for (const addrinfo* next = chosen; next != nullptr; next = next->ai_next) {
    if (chosen->ai_family != AF_INET && next->ai_family == AF_INET) chosen = next;
  }
  std::array<char, NI_MAXHOST> numeric{};
  getnameinfo(chosen->ai_addr, chosen->ai_addrlen, numeric.data(), numeric.size(), nullptr, 0,
              NI_NUMERICHOST);
  address.host = numeric.data();
  return address;
}

std::string Address::ToString() const {
  if (host.find(':') != host.npos) return fmt::format("[{}]:{}", host, port);
  return fmt::format("{}:{}", host, port);
}

bool Address::IsLoopback() const {
  return host.starts_with("127.") || host == "::1" || host.starts_with("::ffff:127.");
}

absl::StatusOr<int> Address::Listen(std::string_view flag) {
  ASSIGN_OR_RETURN(const AddressList found, LookUp(host, port));
  const int fd = ListenOn(*found);
  if (fd < 0) return CannotListen(*this, flag, errno);
  sockaddr_in6 bound{};  // An IPv4 address is shorter, and has its port in the same place.
  socklen_t size = sizeof(bound);
  getsockname(fd, reinterpret_cast<sockaddr*>(&bound), &size);
  port = ntohs(bound.sin6_port);
  return fd;
}

absl::Status Address::ListenError(std::string_view flag) const {
  ASSIGN_OR_RETURN(const int fd, Address(*this).Listen(flag));
  close(fd);
  return CannotListen(*this, flag, EADDRINUSE);  // It was, a moment ago.
}

}  // namespace linkcast
