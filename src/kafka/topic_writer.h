// Produces messages of any bytes to one topic, in order within each partition. An error's text is
// only the reason, for the caller to put into a sentence. For one thread at a time.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/cancel.h"
#include "base/status.h"
#include "kafka/client_config.h"

namespace linkcast {

class TopicWriter {
 public:
  // It asks no broker, so an error is one of the properties or of the name.
  static absl::StatusOr<std::unique_ptr<TopicWriter>> Open(const std::string& brokers,
                                                           const std::string& topic,
                                                           const KafkaProperties& properties);
  // Drops what has not been delivered.
  ~TopicWriter();

  // Waits two seconds at most. NOT_FOUND if the topic does not exist.
  absl::StatusOr<uint32_t> CountPartitions() { return client_->CountPartitions(topic_); }

  // Queues a message, or without a value a tombstone, waiting while the queue is full. This and
  // Flush() fail once any delivery has.
  absl::Status Send(uint32_t partition, std::string_view key,
                    std::optional<std::string_view> value);
  // Takes in the brokers' acknowledgements, without waiting.
  absl::Status Poll();
  // Waits until the brokers have acknowledged everything.
  absl::Status Flush(const Cancelled& cancelled = {});

  uint64_t delivered() const { return delivered_; }

 private:
  TopicWriter() = default;
  static void OnDelivery(rd_kafka_t* handle, const rd_kafka_message_t* message, void* opaque);
  absl::Status Failure() const;

  std::unique_ptr<KafkaClient> client_;
  rd_kafka_topic_t* topic_ = nullptr;
  uint64_t delivered_ = 0;
  rd_kafka_resp_err_t error_ = RD_KAFKA_RESP_ERR_NO_ERROR;
};

}  // namespace linkcast
