#include "bench/topic.h"

#include <librdkafka/rdkafka.h>
#include <unistd.h>

#include <cstdlib>

#include "bench/harness.h"

namespace linkcast::bench {
namespace {

constexpr int kBrokerTimeoutMs = 120'000;

std::string TestBroker() {
  const char* brokers = std::getenv("LINKCAST_TEST_BROKER");
  Require(brokers != nullptr, "LINKCAST_TEST_BROKER names a broker, as under scripts/bench");
  return brokers;
}

template <typename Call, typename Request>
void Administer(rd_kafka_t* client, Call call, Request* request) {
  rd_kafka_queue_t* queue = rd_kafka_queue_new(client);
  call(client, &request, 1, nullptr, queue);
  rd_kafka_event_t* reply = rd_kafka_queue_poll(queue, kBrokerTimeoutMs);
  Require(reply != nullptr && rd_kafka_event_error(reply) == 0, "the broker answers");
  rd_kafka_event_destroy(reply);
  rd_kafka_queue_destroy(queue);
}

}  // namespace

Topic::Topic(std::string_view label, const std::string& codec)
    : brokers_(TestBroker()),
      name_(fmt::format("linkcast-bench-{}-{}", getpid(), label)),
      client_(ValueOf(KafkaClient::Open(
          RD_KAFKA_PRODUCER, brokers_,
          {{"enable.idempotence", "true"}, {"linger.ms", "20"}, {"compression.type", codec}}))) {
  rd_kafka_NewTopic_t* request = rd_kafka_NewTopic_new(name_.c_str(), kPartitions, 1, nullptr, 0);
  Administer(client_->handle(), rd_kafka_CreateTopics, request);
  rd_kafka_NewTopic_destroy(request);
  topic_ = rd_kafka_topic_new(client_->handle(), name_.c_str(), nullptr);
}

Topic::~Topic() {
  rd_kafka_topic_destroy(topic_);
  rd_kafka_DeleteTopic_t* request = rd_kafka_DeleteTopic_new(name_.c_str());
  Administer(client_->handle(), rd_kafka_DeleteTopics, request);
  rd_kafka_DeleteTopic_destroy(request);
}

void Topic::Produce(int32_t partition, std::string_view key, std::string_view value) {
  Require(rd_kafka_produce(topic_, partition, RD_KAFKA_MSG_F_COPY | RD_KAFKA_MSG_F_BLOCK,
                           const_cast<char*>(value.data()), value.size(),
                           key.empty() ? nullptr : key.data(), key.size(), nullptr) == 0,
          "a message can be produced");
}

void Topic::Flush() {
  Require(rd_kafka_flush(client_->handle(), kBrokerTimeoutMs) == 0,
          "the broker takes the messages");
}

}  // namespace linkcast::bench
