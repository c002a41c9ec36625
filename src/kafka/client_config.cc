#include "kafka/client_config.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <future>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "base/text.h"

namespace linkcast {
namespace {

constexpr int kSyslogWarning = 4;
constexpr int kFirstScramForKafka4 = 0x020601ff;
constexpr std::string_view kUseCurrentLibrary =
    "build linkcast with the librdkafka of environment.yml, as docs/install.md describes";

bool IsSecret(std::string_view key) {
  constexpr std::array<std::string_view, 6> kMarks = {
      "password", "passphrase", "secret", "key.pem", "jaas", "oauthbearer.config"};
  return std::ranges::any_of(kMarks, [&](auto mark) { return key.find(mark) != key.npos; });
}

// librdkafka's own message repeats the value, which under a misspelt key may be a secret.
absl::Status Set(rd_kafka_conf_t* conf, const std::string& key, const std::string& value) {
  std::array<char, 512> reason{};
  switch (rd_kafka_conf_set(conf, key.c_str(), value.c_str(), reason.data(), reason.size())) {
    case RD_KAFKA_CONF_OK:
      return absl::OkStatus();
    case RD_KAFKA_CONF_UNKNOWN:
      return InvalidArgument(
          "--kafka: {} is not a librdkafka property; its CONFIGURATION.md lists them, and some "
          "differ from the Java client's",
          Quoted(key));
    default:
      if (std::string_view(reason.data()).find("not supported in this build") !=
          std::string::npos) {
        return InvalidArgument("--kafka: librdkafka {} was built without what {} needs; {}",
                               rd_kafka_version_str(), Quoted(key), kUseCurrentLibrary);
      }
      return InvalidArgument(
          "--kafka: librdkafka {} does not accept the value of {}; its CONFIGURATION.md gives the "
          "allowed values",
          rd_kafka_version_str(), Quoted(key));
  }
}

void WarnOfScram(const std::string& key, const std::string& value) {
  if (key.starts_with("sasl.mechanism") && value.starts_with("SCRAM") &&
      rd_kafka_version() < kFirstScramForKafka4) {
    spdlog::warn(
        "librdkafka {} cannot log in to Kafka 4 brokers with SCRAM, which takes 2.6.1 or later; "
        "use SASL PLAIN over TLS or mutual TLS, or {}",
        rd_kafka_version_str(), kUseCurrentLibrary);
  }
}

}  // namespace

// What the callbacks use. It outlives the client when teardown is abandoned.
struct KafkaClient::Shared {
  std::string Redact(std::string_view text) const {
    std::string clean(text);
    for (const std::string& secret : secrets) {
      constexpr std::string_view kBlank = "[redacted]";
      for (size_t at = 0; (at = clean.find(secret, at)) != std::string::npos; at += kBlank.size()) {
        clean.replace(at, secret.size(), kBlank);
      }
    }
    return Printable(clean);
  }

  static void OnLog(const rd_kafka_t* handle, int level, const char* facility, const char* text) {
    auto& self = *static_cast<Shared*>(rd_kafka_opaque(handle));
    // Connection failures also reach OnError, and are reported once instead of at each retry.
    if (std::string_view(facility) == "FAIL") return;
    // A broker that has just started has no producer ids yet, and librdkafka keeps asking.
    if (std::string_view(text).ends_with("Coordinator load in progress: retrying")) return;
    const std::lock_guard lock(self.mutex);
    if (self.closed) return;
    spdlog::log(level <= kSyslogWarning ? spdlog::level::warn : spdlog::level::info,
                "librdkafka: {}", self.Redact(text));
  }

  static void OnError(rd_kafka_t* /*handle*/, int error, const char* reason, void* opaque) {
    // This one only sums up the errors before it, which name the cause.
    if (error == RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN) return;
    auto& self = *static_cast<Shared*>(opaque);
    std::string_view text = reason;
    // The timings that follow would make each retry look like a new problem.
    text = text.substr(0, text.rfind(" (after "));
    const std::lock_guard lock(self.mutex);
    self.last_error = self.Redact(text);
  }

  std::vector<std::string> secrets;
  std::mutex mutex;
  std::string last_error;
  bool closed = false;
};

absl::StatusOr<std::unique_ptr<KafkaClient>> KafkaClient::Open(
    rd_kafka_type_t type, const std::string& brokers, const KafkaProperties& properties,
    const std::function<void(rd_kafka_conf_t*)>& adjust) {
  auto shared = std::make_shared<Shared>();
  std::unique_ptr<rd_kafka_conf_t, decltype(&rd_kafka_conf_destroy)> conf(rd_kafka_conf_new(),
                                                                          rd_kafka_conf_destroy);
  RETURN_IF_ERROR(Set(conf.get(), "client.id", "linkcast"));
  RETURN_IF_ERROR(Set(conf.get(), "bootstrap.servers", brokers));
  for (const auto& [key, value] : properties) {
    RETURN_IF_ERROR(Set(conf.get(), key, value));
    if (IsSecret(key) && !value.empty()) shared->secrets.push_back(value);
    WarnOfScram(key, value);
  }
  if (adjust) adjust(conf.get());
  rd_kafka_conf_set_opaque(conf.get(), shared.get());
  rd_kafka_conf_set_log_cb(conf.get(), Shared::OnLog);
  rd_kafka_conf_set_error_cb(conf.get(), Shared::OnError);

  std::array<char, 512> error{};
  rd_kafka_t* handle = rd_kafka_new(type, conf.get(), error.data(), error.size());
  if (handle == nullptr) {
    return InvalidArgument("cannot set up the Kafka client: {}; check the --kafka properties",
                           shared->Redact(error.data()));
  }
  std::ignore = conf.release();  // The handle owns it now.
  return std::unique_ptr<KafkaClient>(new KafkaClient(handle, std::move(shared)));
}

KafkaClient::KafkaClient(rd_kafka_t* handle, std::shared_ptr<Shared> shared)
    : handle_(handle), shared_(std::move(shared)) {}

KafkaClient::~KafkaClient() {
  {
    const std::lock_guard lock(shared_->mutex);
    shared_->closed = true;
  }
  std::promise<void> destroyed;
  const std::future<void> done = destroyed.get_future();
  std::thread([handle = handle_, shared = shared_, destroyed = std::move(destroyed)]() mutable {
    rd_kafka_destroy(handle);
    destroyed.set_value();
  }).detach();
  done.wait_for(std::chrono::seconds(1));
}

std::string KafkaClient::LastError() const {
  const std::lock_guard lock(shared_->mutex);
  return shared_->last_error;
}

void KafkaClient::ForgetError() {
  const std::lock_guard lock(shared_->mutex);
  shared_->last_error.clear();
}

std::string KafkaClient::Explain(rd_kafka_resp_err_t code) const {
  const std::string detail = LastError();
  return detail.empty() ? rd_kafka_err2str(code) : detail;
}

absl::StatusOr<uint32_t> KafkaClient::CountPartitions(rd_kafka_topic_t* topic) {
  const rd_kafka_metadata_t* answer = nullptr;
  rd_kafka_resp_err_t error = rd_kafka_metadata(handle_, 0, topic, &answer, kRequestTimeoutMs);
  rd_kafka_poll(handle_, 0);
  if (error != RD_KAFKA_RESP_ERR_NO_ERROR) return absl::UnavailableError(Explain(error));
  ForgetError();
  error = answer->topic_cnt == 1 ? answer->topics[0].err : RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC;
  const int count = error == RD_KAFKA_RESP_ERR_NO_ERROR ? answer->topics[0].partition_cnt : 0;
  rd_kafka_metadata_destroy(answer);
  if (count > 0) return count;
  return absl::Status(error == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART
                          ? absl::StatusCode::kNotFound
                          : absl::StatusCode::kUnavailable,
                      rd_kafka_err2str(error));
}

std::string KafkaClient::Redact(std::string_view text) const { return shared_->Redact(text); }

}  // namespace linkcast
