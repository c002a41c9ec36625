#include "kafka/topic_writer.h"

#include "base/text.h"

namespace linkcast {
namespace {

constexpr int kDeliveryPollMs = 100;

}  // namespace

absl::StatusOr<std::unique_ptr<TopicWriter>> TopicWriter::Open(const std::string& brokers,
                                                               const std::string& topic,
                                                               const KafkaProperties& properties) {
  // Idempotence keeps a partition's order through retries.
  KafkaProperties all = {
      {"enable.idempotence", "true"}, {"compression.type", "lz4"}, {"message.timeout.ms", "60000"}};
  all.insert(all.end(), properties.begin(), properties.end());
  std::unique_ptr<TopicWriter> writer(new TopicWriter());
  ASSIGN_OR_RETURN(writer->client_,
                   KafkaClient::Open(RD_KAFKA_PRODUCER, brokers, all, [](rd_kafka_conf_t* conf) {
                     rd_kafka_conf_set_dr_msg_cb(conf, OnDelivery);
                   }));
  writer->topic_ = rd_kafka_topic_new(writer->client_->handle(), topic.c_str(), nullptr);
  if (writer->topic_ == nullptr) {
    return InvalidArgument("cannot use the topic {}: {}", Quoted(topic),
                           rd_kafka_err2str(rd_kafka_last_error()));
  }
  return writer;
}

TopicWriter::~TopicWriter() {
  if (topic_ == nullptr) return;
  // Delivery reports point at this, so none may be left for later.
  rd_kafka_purge(client_->handle(), RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_INFLIGHT);
  rd_kafka_poll(client_->handle(), 0);
  rd_kafka_topic_destroy(topic_);
}

void TopicWriter::OnDelivery(rd_kafka_t* /*handle*/, const rd_kafka_message_t* message,
                             void* /*opaque*/) {
  TopicWriter& self = *static_cast<TopicWriter*>(message->_private);
  if (message->err == RD_KAFKA_RESP_ERR_NO_ERROR) {
    ++self.delivered_;
  } else if (self.error_ == RD_KAFKA_RESP_ERR_NO_ERROR) {
    self.error_ = message->err;
  }
}

absl::Status TopicWriter::Send(uint32_t partition, std::string_view key,
                               std::optional<std::string_view> value) {
  // librdkafka copies the payload and does not write to it.
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast)
  char* const payload = value ? const_cast<char*>(value->data()) : nullptr;
  while (error_ == RD_KAFKA_RESP_ERR_NO_ERROR &&
         rd_kafka_produce(topic_, static_cast<int32_t>(partition), RD_KAFKA_MSG_F_COPY, payload,
                          value ? value->size() : 0, key.data(), key.size(), this) != 0) {
    if (rd_kafka_last_error() != RD_KAFKA_RESP_ERR__QUEUE_FULL) error_ = rd_kafka_last_error();
    rd_kafka_poll(client_->handle(), kDeliveryPollMs);
  }
  return Failure();
}

absl::Status TopicWriter::Poll() {
  rd_kafka_poll(client_->handle(), 0);
  return Failure();
}

absl::Status TopicWriter::Flush(const Cancelled& cancelled) {
  while (error_ == RD_KAFKA_RESP_ERR_NO_ERROR &&
         rd_kafka_flush(client_->handle(), kDeliveryPollMs) == RD_KAFKA_RESP_ERR__TIMED_OUT) {
    if (cancelled && cancelled()) return absl::CancelledError("cancelled");
  }
  return Failure();
}

absl::Status TopicWriter::Failure() const {
  if (error_ == RD_KAFKA_RESP_ERR_NO_ERROR) return absl::OkStatus();
  return absl::UnavailableError(client_->Explain(error_));
}

}  // namespace linkcast
