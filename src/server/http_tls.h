// The HTTP port's certificate, key and client authority, as their files are at present. The HTTP
// library speaks TLS through GnuTLS. Thread-safe.
#pragma once

#include <gnutls/gnutls.h>

#include <memory>
#include <string>

#include "base/mutex.h"
#include "base/status.h"
#include "server/access.h"

namespace linkcast {

class HttpTls {
 public:
  struct Pem {
    std::string certificate;
    std::string key;
    std::string client_ca;

    friend bool operator==(const Pem&, const Pem&) = default;
  };

  // `access` must outlive it.
  explicit HttpTls(const Access& access) : access_(access) {}

  // Takes up the files if they have changed. If they are unusable, as halfway through a renewal, it
  // says why, and the last good ones stay in use. The rest may be called once this has succeeded.
  absl::Status Refresh();
  Pem pem() const;

  // Gives a new session the current files. Keep the result as long as the session is used.
  std::shared_ptr<const void> Equip(gnutls_session_t session);
  // A certificate that is not valid fails the handshake. Probes have none, and need none.
  static bool HasClientCertificate(gnutls_session_t session);

 private:
  const Access& access_;
  mutable Mutex mutex_;
  Pem pem_ ABSL_GUARDED_BY(mutex_);
  std::shared_ptr<gnutls_certificate_credentials_st> credentials_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace linkcast
