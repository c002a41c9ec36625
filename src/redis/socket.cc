#include "redis/socket.h"

#include <arpa/inet.h>
#include <gnutls/gnutls.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>
#include <vector>

#include "base/text.h"

namespace linkcast {
namespace {

constexpr std::chrono::seconds kConnectTimeout{2};
constexpr int kCancelCheckMs = 20;

absl::Status SystemFailure(int code) {
  return absl::UnavailableError(std::generic_category().message(code));
}

absl::Status TlsFailure(std::string_view what, int code) {
  std::string_view cause = gnutls_strerror(code);
  if (cause.ends_with('.')) cause.remove_suffix(1);
  return Error(absl::StatusCode::kUnavailable, "{}: {}", what, cause);
}

absl::Status AwaitOne(int descriptor, bool to_write, const Cancelled& cancelled) {
  pollfd wanted{.fd = descriptor, .events = static_cast<int16_t>(to_write ? POLLOUT : POLLIN)};
  return AwaitSockets({&wanted, 1}, kConnectTimeout, cancelled);
}

absl::Status ConnectTo(const addrinfo& target, int descriptor, const Cancelled& cancelled) {
  if (connect(descriptor, target.ai_addr, target.ai_addrlen) != 0 && errno != EINPROGRESS) {
    return SystemFailure(errno);
  }
  RETURN_IF_ERROR(AwaitOne(descriptor, /*to_write=*/true, cancelled));
  int error = 0;
  socklen_t size = sizeof(error);
  getsockopt(descriptor, SOL_SOCKET, SO_ERROR, &error, &size);
  if (error != 0) return SystemFailure(error);
  const int on = 1;
  setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
  setsockopt(descriptor, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof(on));
  return absl::OkStatus();
}

bool IsIpAddress(const std::string& host) {
  in6_addr parsed{};
  return inet_pton(AF_INET, host.c_str(), &parsed) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &parsed) == 1;
}

// Reads the result of send(), recv() or their TLS twins.
absl::StatusOr<size_t> BytesMoved(ssize_t result, bool tls) {
  if (result > 0) return result;
  if (result == 0) return absl::UnavailableError("it closed the connection");
  if (!tls) {
    if (errno == EAGAIN || errno == EINTR) return 0;
    return SystemFailure(errno);
  }
  if (gnutls_error_is_fatal(static_cast<int>(result)) == 0) return 0;
  return TlsFailure("TLS failed", static_cast<int>(result));
}

}  // namespace

absl::Status AwaitSockets(std::span<pollfd> sockets, std::chrono::milliseconds timeout,
                          const Cancelled& cancelled) {
  const auto deadline = std::chrono::steady_clock::now() + timeout;
  while (!cancelled || !cancelled()) {
    const int ready = poll(sockets.data(), sockets.size(), kCancelCheckMs);
    if (ready > 0) return absl::OkStatus();
    if (ready < 0 && errno != EINTR) return SystemFailure(errno);
    if (std::chrono::steady_clock::now() >= deadline) {
      return absl::UnavailableError("it does not answer");
    }
  }
  return absl::CancelledError("cancelled");
}

absl::StatusOr<std::unique_ptr<RedisSocket>> RedisSocket::Connect(const RedisServer& server,
                                                                  const RedisAddress& address,
                                                                  const Cancelled& cancelled) {
  std::unique_ptr<RedisSocket> socket(new RedisSocket);
  RETURN_IF_ERROR(socket->Dial(server, cancelled));
  if (address.tls) {
    RETURN_IF_ERROR(socket->LoadCredentials(address));
    RETURN_IF_ERROR(socket->ShakeHands(server, cancelled));
    RETURN_IF_ERROR(socket->CheckPeer(server, address));
  }
  return socket;
}

RedisSocket::~RedisSocket() {
  if (tls_ != nullptr) gnutls_deinit(tls_);
  if (credentials_ != nullptr) gnutls_certificate_free_credentials(credentials_);
  if (descriptor_ >= 0) close(descriptor_);
}

absl::Status RedisSocket::Dial(const RedisServer& server, const Cancelled& cancelled) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const std::string port = std::to_string(server.port);
  if (const int error = getaddrinfo(server.host.c_str(), port.c_str(), &hints, &found)) {
    return absl::UnavailableError(gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
  absl::Status outcome;
  for (const addrinfo* target = found; target != nullptr; target = target->ai_next) {
    if (descriptor_ >= 0) close(descriptor_);
    descriptor_ = socket(target->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    outcome = descriptor_ < 0 ? SystemFailure(errno) : ConnectTo(*target, descriptor_, cancelled);
    if (outcome.ok()) break;
  }
  return outcome;
}

absl::Status RedisSocket::LoadCredentials(const RedisAddress& address) {
  int result = gnutls_certificate_allocate_credentials(&credentials_);
  if (result < 0) return TlsFailure("cannot set up TLS", result);
  if (address.ca_file.empty()) {
    // If the system has none, the check of the certificate says what to do.
    gnutls_certificate_set_x509_system_trust(credentials_);
  } else if (gnutls_certificate_set_x509_trust_file(credentials_, address.ca_file.c_str(),
                                                    GNUTLS_X509_FMT_PEM) <= 0) {
    return Error(absl::StatusCode::kPermissionDenied, "cannot read a PEM certificate from ca={}",
                 Printable(address.ca_file));
  }
  if (address.cert_file.empty()) return absl::OkStatus();
  result = gnutls_certificate_set_x509_key_file(credentials_, address.cert_file.c_str(),
                                                address.key_file.c_str(), GNUTLS_X509_FMT_PEM);
  if (result >= 0) return absl::OkStatus();
  return absl::PermissionDeniedError(TlsFailure("cannot use cert= and key=", result).message());
}

absl::Status RedisSocket::ShakeHands(const RedisServer& server, const Cancelled& cancelled) {
  int result = gnutls_init(&tls_, GNUTLS_CLIENT | GNUTLS_NONBLOCK | GNUTLS_NO_SIGNAL);
  if (result == 0) result = gnutls_set_default_priority(tls_);
  if (result == 0) result = gnutls_credentials_set(tls_, GNUTLS_CRD_CERTIFICATE, credentials_);
  if (result == 0 && !IsIpAddress(server.host)) {
    result = gnutls_server_name_set(tls_, GNUTLS_NAME_DNS, server.host.data(), server.host.size());
  }
  if (result < 0) return TlsFailure("cannot set up TLS", result);
  gnutls_transport_set_int(tls_, descriptor_);
  while ((result = gnutls_handshake(tls_)) < 0) {
    if (gnutls_error_is_fatal(result) != 0) return TlsFailure("the TLS handshake failed", result);
    if (result != GNUTLS_E_AGAIN) continue;
    const absl::Status waited =
        AwaitOne(descriptor_, gnutls_record_get_direction(tls_) == 1, cancelled);
    if (absl::IsUnavailable(waited)) {
      return absl::UnavailableError("it does not answer TLS; use redis:// if it has none");
    }
    RETURN_IF_ERROR(waited);
  }
  return absl::OkStatus();
}

absl::Status RedisSocket::CheckPeer(const RedisServer& server, const RedisAddress& address) {
  std::vector<RedisServer> names = address.servers;
  names.push_back(server);
  unsigned faults = 0;
  for (const RedisServer& name : names) {
    const int result = gnutls_certificate_verify_peers3(tls_, name.host.c_str(), &faults);
    if (result < 0) return TlsFailure("cannot check its certificate", result);
    if (faults == 0) return absl::OkStatus();
  }
  if ((faults & GNUTLS_CERT_SIGNER_NOT_FOUND) != 0) {
    return absl::PermissionDeniedError(
        "its certificate is from an unknown authority; add ?ca=FILE to the URL");
  }
  return absl::PermissionDeniedError((faults & GNUTLS_CERT_UNEXPECTED_OWNER) != 0
                                         ? "its certificate is for another host"
                                         : "its certificate is out of date or not valid");
}

absl::StatusOr<size_t> RedisSocket::Write(std::string_view bytes) {
  if (tls_ != nullptr) {
    return BytesMoved(gnutls_record_send(tls_, bytes.data(), bytes.size()), /*tls=*/true);
  }
  return BytesMoved(send(descriptor_, bytes.data(), bytes.size(), MSG_NOSIGNAL), /*tls=*/false);
}

absl::StatusOr<size_t> RedisSocket::Read(std::span<char> buffer) {
  if (tls_ != nullptr) {
    return BytesMoved(gnutls_record_recv(tls_, buffer.data(), buffer.size()), /*tls=*/true);
  }
  return BytesMoved(recv(descriptor_, buffer.data(), buffer.size(), 0), /*tls=*/false);
}

bool RedisSocket::HasBuffered() const {
  return tls_ != nullptr && gnutls_record_check_pending(tls_) > 0;
}

}  // namespace linkcast
