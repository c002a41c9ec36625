// Turns users' properties into a librdkafka client whose errors and log lines hold no secret.
#pragma once

#include <librdkafka/rdkafka.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "base/status.h"
#include "kafka/source_options.h"

namespace linkcast {

// For a request for metadata or offsets.
inline constexpr int kRequestTimeoutMs = 2000;

using PartitionList = std::unique_ptr<rd_kafka_topic_partition_list_t,
                                      decltype(&rd_kafka_topic_partition_list_destroy)>;

inline PartitionList NewPartitionList() {
  return {rd_kafka_topic_partition_list_new(0), rd_kafka_topic_partition_list_destroy};
}

// Every method may be called from any thread.
class KafkaClient {
 public:
  // Later properties override earlier ones. `adjust` may add callbacks, but the opaque pointer and
  // the log and error callbacks are taken.
  static absl::StatusOr<std::unique_ptr<KafkaClient>> Open(
      rd_kafka_type_t type, const std::string& brokers, const KafkaProperties& properties,
      const std::function<void(rd_kafka_conf_t*)>& adjust = nullptr);
  // Waits a second at most: librdkafka's teardown can hang for ever once a topic is deleted.
  ~KafkaClient();

  rd_kafka_t* handle() const { return handle_; }

  // The latest connection or authentication failure that rd_kafka_poll() has seen, or "".
  std::string LastError() const;
  void ForgetError();

  // LastError() if there is one, since it is nearer to the cause, or else the code in words.
  std::string Explain(rd_kafka_resp_err_t code) const;

  // Asks a broker, and serves the callbacks. NOT_FOUND if the topic does not exist. An error's text
  // is only the reason.
  absl::StatusOr<uint32_t> CountPartitions(rd_kafka_topic_t* topic);

  // Text from librdkafka, made printable and with the values of secret properties blanked.
  std::string Redact(std::string_view text) const;

 private:
  struct Shared;
  KafkaClient(rd_kafka_t* handle, std::shared_ptr<Shared> shared);

  rd_kafka_t* handle_;
  std::shared_ptr<Shared> shared_;
};

}  // namespace linkcast
