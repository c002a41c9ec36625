// A TCP connection to one server, with or without TLS, whose reads and writes never block. It is
// ours because Debian 12's hiredis has no TLS. An error's text is only the reason.
#pragma once

#include <chrono>
#include <cstddef>
#include <memory>
#include <span>
#include <string_view>

#include "base/cancel.h"
#include "base/status.h"
#include "redis/address.h"

struct gnutls_session_int;
struct gnutls_certificate_credentials_st;
struct pollfd;

namespace linkcast {

// Waits until one of the sockets is ready. Fails if it is cancelled, or none is within `timeout`.
absl::Status AwaitSockets(std::span<pollfd> sockets, std::chrono::milliseconds timeout,
                          const Cancelled& cancelled);

class RedisSocket {
 public:
  // With TLS, the certificate must name `server` or one of the servers of `address`: members of a
  // managed cluster often give bare IP addresses, and share the certificate of the cluster's name.
  static absl::StatusOr<std::unique_ptr<RedisSocket>> Connect(const RedisServer& server,
                                                              const RedisAddress& address,
                                                              const Cancelled& cancelled);
  RedisSocket(const RedisSocket&) = delete;
  RedisSocket& operator=(const RedisSocket&) = delete;
  ~RedisSocket();

  // Each returns how many bytes it moved: 0 if it would have to wait. After a 0, the next Write()
  // must start with the same bytes.
  absl::StatusOr<size_t> Write(std::string_view bytes);
  absl::StatusOr<size_t> Read(std::span<char> buffer);
  // Whether Read() has bytes that poll() does not know of.
  bool HasBuffered() const;

  int descriptor() const { return descriptor_; }

 private:
  RedisSocket() = default;

  absl::Status Dial(const RedisServer& server, const Cancelled& cancelled);
  absl::Status LoadCredentials(const RedisAddress& address);
  absl::Status ShakeHands(const RedisServer& server, const Cancelled& cancelled);
  absl::Status CheckPeer(const RedisServer& server, const RedisAddress& address);

  int descriptor_ = -1;
  gnutls_certificate_credentials_st* credentials_ = nullptr;
  gnutls_session_int* tls_ = nullptr;
};

}  // namespace linkcast
