#include "registry/registry_http.h"

#include <curl/curl.h>

#include <utility>

#include "decode/avro_schema.h"

namespace linkcast {
namespace {

// A schema is a string within the reply's JSON, and escapes make it longer.
constexpr size_t kMaxReplyBytes = 2 * kMaxAvroSchemaBytes;
constexpr int kFirstServerError = 500;

size_t AppendToBody(char* bytes, size_t /*one*/, size_t size, void* reply) {
  std::string& body = static_cast<RegistryReply*>(reply)->body;
  if (body.size() + size > kMaxReplyBytes) return 0;
  body.append(bytes, size);
  return size;
}

int AbortIfStopped(void* stop, curl_off_t /*download*/, curl_off_t /*downloaded*/,
                   curl_off_t /*upload*/, curl_off_t /*uploaded*/) {
  return static_cast<const std::stop_token*>(stop)->stop_requested() ? 1 : 0;
}

// libcurl's longer messages hold timings, which would make each attempt a new problem.
absl::Status TransportFailure(CURLcode code) {
  const auto failure = [&](std::string_view remedy) {
    return Error(absl::StatusCode::kUnavailable, "{}; {}", curl_easy_strerror(code), remedy);
  };
  switch (code) {
    case CURLE_WRITE_ERROR:
      return Error(absl::StatusCode::kUnavailable, "its reply is over {} bytes", kMaxReplyBytes);
    case CURLE_PEER_FAILED_VERIFICATION:
    case CURLE_SSL_CACERT_BADFILE:
      return failure("check the URL's host name, and give its CA with --schema-registry-ca");
    case CURLE_SSL_CERTPROBLEM:
      return failure("check --schema-registry-cert and --schema-registry-key");
    case CURLE_SSL_CONNECT_ERROR:
    case CURLE_RECV_ERROR:
    case CURLE_SEND_ERROR:
    case CURLE_GOT_NOTHING:
      return failure("check http:// against https://, and whether it wants --schema-registry-cert");
    default:
      return failure("check the registry, and --schema-registry");
  }
}

class CurlSession {
 public:
  CurlSession(std::shared_ptr<const RegistryOptions> options, std::stop_token stop)
      : options_(std::move(options)), stop_(std::move(stop)) {}

  absl::StatusOr<RegistryReply> Get(const std::string& path) {
    const std::vector<RegistryAddress>& addresses = options_->addresses;
    absl::StatusOr<RegistryReply> reply;
    for (size_t tried = 0; tried < addresses.size(); ++tried) {
      reply = GetFrom(addresses[current_], path);
      if (reply.ok() && reply->status < kFirstServerError) break;
      current_ = (current_ + 1) % addresses.size();
    }
    return reply;
  }

 private:
  template <typename Value>
  void Set(CURLoption option, Value value) {
    curl_easy_setopt(curl_.get(), option, value);
  }

  absl::StatusOr<RegistryReply> GetFrom(const RegistryAddress& address, const std::string& path) {
    if (curl_ == nullptr) return TransportFailure(CURLE_FAILED_INIT);
    ASSIGN_OR_RETURN(const auto credentials, options_->CredentialsFor(address));
    RegistryReply reply;
    curl_easy_reset(curl_.get());  // It keeps its connections.
    Set(CURLOPT_URL, (address.url + path).c_str());
    Set(CURLOPT_HTTPHEADER, headers_.get());
    Set(CURLOPT_USERAGENT, "linkcast");
    Set(CURLOPT_WRITEFUNCTION, AppendToBody);
    Set(CURLOPT_WRITEDATA, &reply);
    SetTimeLimits();
    SetTls();
    if (credentials) SetCredentials(*credentials);

    if (const CURLcode code = curl_easy_perform(curl_.get()); code != CURLE_OK) {
      return TransportFailure(code);
    }
    long status = 0;
    curl_easy_getinfo(curl_.get(), CURLINFO_RESPONSE_CODE, &status);
    reply.status = static_cast<int>(status);
    return reply;
  }

  void SetTimeLimits() {
    Set(CURLOPT_NOSIGNAL, 1L);
    Set(CURLOPT_TIMEOUT_MS, static_cast<long>(options_->request_timeout.count()));
    Set(CURLOPT_NOPROGRESS, 0L);
    Set(CURLOPT_XFERINFOFUNCTION, AbortIfStopped);
    Set(CURLOPT_XFERINFODATA, &stop_);
#if CURL_AT_LEAST_VERSION(7, 87, 0)
    Set(CURLOPT_QUICK_EXIT, 1L);  // Otherwise it waits for a name server that hangs.
#endif
  }

  void SetTls() {
    if (!options_->ca_file.empty()) Set(CURLOPT_CAINFO, options_->ca_file.c_str());
    if (!options_->cert_file.empty()) Set(CURLOPT_SSLCERT, options_->cert_file.c_str());
    if (!options_->key_file.empty()) Set(CURLOPT_SSLKEY, options_->key_file.c_str());
    Set(CURLOPT_KEYPASSWD, "");  // Otherwise OpenSSL asks the terminal for that of a locked key.
  }

  void SetCredentials(const RegistryCredentials& credentials) {
    if (credentials.user) {
      Set(CURLOPT_USERNAME, credentials.user->c_str());
      Set(CURLOPT_PASSWORD, credentials.secret.c_str());
    } else {
      Set(CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
      Set(CURLOPT_XOAUTH2_BEARER, credentials.secret.c_str());
    }
  }

  const std::shared_ptr<const RegistryOptions> options_;
  std::stop_token stop_;
  const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> curl_{curl_easy_init(),
                                                                  curl_easy_cleanup};
  const std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers_{
      curl_slist_append(nullptr,
                        "Accept: application/vnd.schemaregistry.v1+json, application/json"),
      curl_slist_free_all};
  size_t current_ = 0;  // Of the addresses.
};

}  // namespace

RegistryGet HttpRegistryGet(std::shared_ptr<const RegistryOptions> options, std::stop_token stop) {
  return [session = std::make_shared<CurlSession>(std::move(options), std::move(stop))](
             const std::string& path) { return session->Get(path); };
}

}  // namespace linkcast
