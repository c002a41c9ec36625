#include "server/http_tls.h"

#include <gnutls/x509.h>

#include <cerrno>
#include <fstream>
#include <system_error>
#include <utility>

#include "base/text.h"

namespace linkcast {
namespace {

using TlsCredentials = std::shared_ptr<gnutls_certificate_credentials_st>;

struct PemFile {
  absl::Status Unusable(std::string_view cause) const {
    if (cause.ends_with('.')) cause.remove_suffix(1);
    return InvalidArgument("cannot use {} {}: {}; it must hold {} in PEM form", flag,
                           Quoted(path, path.size()), cause, wanted);
  }

  // Empty if the flag is not given.
  absl::StatusOr<std::string> Read() const {
    constexpr size_t kMaxBytes = 4 << 20;
    std::string text;
    if (path.empty()) return text;
    std::ifstream file(path);
    for (char part[4096]; file && text.size() <= kMaxBytes;) {
      text.append(part, file.read(part, sizeof(part)).gcount());
    }
    if (file.eof()) return text;
    return Unusable(file ? "it is too large" : std::generic_category().message(errno));
  }

  std::string_view flag;
  const std::string& path;
  std::string_view wanted;
};

gnutls_datum_t DatumOf(std::string& text) {
  return {reinterpret_cast<unsigned char*>(text.data()), static_cast<unsigned>(text.size())};
}

// A GnuTLS error code, or 0.
int CheckCertificate(const gnutls_datum_t& pem) {
  gnutls_x509_crt_t certificate = nullptr;
  int result = gnutls_x509_crt_init(&certificate);
  if (result == 0) result = gnutls_x509_crt_import(certificate, &pem, GNUTLS_X509_FMT_PEM);
  gnutls_x509_crt_deinit(certificate);
  return result;
}

int VerifyClient(gnutls_session_t session) {
  if (!HttpTls::HasClientCertificate(session)) return 0;
  char purpose[] = GNUTLS_KP_TLS_WWW_CLIENT;
  gnutls_typed_vdata_st wanted{.type = GNUTLS_DT_KEY_PURPOSE_OID,
                               .data = reinterpret_cast<unsigned char*>(purpose)};
  unsigned faults = 0;
  const bool valid =
      gnutls_certificate_verify_peers(session, &wanted, 1, &faults) == 0 && faults == 0;
  return valid ? 0 : GNUTLS_E_CERTIFICATE_ERROR;
}

}  // namespace

absl::Status HttpTls::Refresh() {
  const PemFile certificate{"--tls-cert", access_.cert_file, "a certificate chain"};
  const PemFile key{"--tls-key", access_.key_file, "the certificate's unencrypted key"};
  const PemFile client_ca{"--tls-client-ca", access_.client_ca_file, "CA certificates"};
  const MutexLock lock(mutex_);
  Pem pem;
  ASSIGN_OR_RETURN(pem.certificate, certificate.Read());
  ASSIGN_OR_RETURN(pem.key, key.Read());
  ASSIGN_OR_RETURN(pem.client_ca, client_ca.Read());
  if (credentials_ != nullptr && pem == pem_) return absl::OkStatus();

  gnutls_certificate_credentials_t fresh = nullptr;
  if (gnutls_certificate_allocate_credentials(&fresh) < 0) {
    return absl::InternalError("cannot set up TLS");
  }
  TlsCredentials owner(fresh, gnutls_certificate_free_credentials);
  const gnutls_datum_t chain = DatumOf(pem.certificate);
  const gnutls_datum_t secret = DatumOf(pem.key);
  int result = CheckCertificate(chain);
  if (result < 0) return certificate.Unusable(gnutls_strerror(result));
  result = gnutls_certificate_set_x509_key_mem(fresh, &chain, &secret, GNUTLS_X509_FMT_PEM);
  if (result < 0) return key.Unusable(gnutls_strerror(result));
  if (access_.mutual_tls()) {
    const gnutls_datum_t authorities = DatumOf(pem.client_ca);
    if (gnutls_certificate_set_x509_trust_mem(fresh, &authorities, GNUTLS_X509_FMT_PEM) <= 0) {
      return client_ca.Unusable("no certificate was found");
    }
    gnutls_certificate_set_verify_function(fresh, VerifyClient);
  }
  pem_ = std::move(pem);
  credentials_ = std::move(owner);
  return absl::OkStatus();
}

HttpTls::Pem HttpTls::pem() const {
  const MutexLock lock(mutex_);
  return pem_;
}

std::shared_ptr<const void> HttpTls::Equip(gnutls_session_t session) {
  Refresh().IgnoreError();  // The daemon's own check, each second, reports a failure.
  if (access_.mutual_tls()) gnutls_certificate_server_set_request(session, GNUTLS_CERT_REQUEST);
  const MutexLock lock(mutex_);
  gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, credentials_.get());
  return credentials_;
}

bool HttpTls::HasClientCertificate(gnutls_session_t session) {
  unsigned count = 0;
  return gnutls_certificate_get_peers(session, &count) != nullptr && count > 0;
}

}  // namespace linkcast
