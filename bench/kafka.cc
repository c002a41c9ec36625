// Catching up with a topic of single Protobuf events on a real broker, beside a loop that only
// consumes it. Each side's clock starts at its first message.

#include <librdkafka/rdkafka.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "bench/fixtures.h"
#include "bench/suites.h"
#include "bench/topic.h"
#include "kafka/client_config.h"
#include "kafka/source.h"
#include "linkcast/v1/events.pb.h"
#include "service/engine.h"

namespace linkcast::bench {
namespace {

using namespace std::chrono_literals;

constexpr int kPartitions = Topic::kPartitions;
constexpr size_t kMaxEvents = 5'000'000;
constexpr int kTimeoutMs = 120'000;

void Fill(Topic& topic, const Dataset& dataset, size_t count) {
  v1::EdgeEvent event;
  std::string bytes;
  for (const auto [u, v] : std::span(dataset.edges).first(count)) {
    event.set_source(dataset.names[u]);
    event.set_target(dataset.names[v]);
    event.SerializeToString(&bytes);
    topic.Produce(static_cast<int32_t>(Mix(u + v) % kPartitions), {}, bytes);
  }
  topic.Flush();
}

struct Cost {
  double wall = INFINITY;
  double cpu = INFINITY;  // With librdkafka's threads, without the broker.

  static Cost Now() { return {WallSeconds(), ProcessCpuSeconds()}; }
  void KeepLeast(const Cost& start) {
    wall = std::min(wall, WallSeconds() - start.wall);
    cpu = std::min(cpu, ProcessCpuSeconds() - start.cpu);
  }
};

// librdkafka's two fast ways to consume. Each adds the messages that it got to `count`.
void ConsumeBatch(rd_kafka_queue_t* queue, size_t& count) {
  std::array<rd_kafka_message_t*, 512> messages;
  const ssize_t taken = rd_kafka_consume_batch_queue(queue, 1, messages.data(), messages.size());
  for (ssize_t i = 0; i < taken; ++i) {
    count += messages[i]->err == RD_KAFKA_RESP_ERR_NO_ERROR;
    rd_kafka_message_destroy(messages[i]);
  }
}

void ConsumeByCallback(rd_kafka_queue_t* queue, size_t& count) {
  const auto tally = [](rd_kafka_message_t* message, void* total) {
    *static_cast<size_t*>(total) += message->err == RD_KAFKA_RESP_ERR_NO_ERROR;
  };
  rd_kafka_consume_callback_queue(queue, 1, tally, &count);
}

void RunBareLoop(const Topic& source, size_t total, void (*consume)(rd_kafka_queue_t*, size_t&),
                 Cost& cost) {
  // A full queue would stop it for a second. linkcast has its own way round that.
  const KafkaProperties properties = ConsumerProperties(
      {{"queued.min.messages", "10000000"}, {"queued.max.messages.kbytes", "1000000"}});
  const auto client = ValueOf(KafkaClient::Open(RD_KAFKA_CONSUMER, source.brokers(), properties));
  rd_kafka_topic_t* topic = rd_kafka_topic_new(client->handle(), source.name().c_str(), nullptr);
  rd_kafka_queue_t* queue = rd_kafka_queue_new(client->handle());
  for (int partition = 0; partition < kPartitions; ++partition) {
    Require(rd_kafka_consume_start_queue(topic, partition, 0, queue) == 0, "consuming starts");
  }
  const double deadline = WallSeconds() + kTimeoutMs / 1e3;
  Cost start;
  for (size_t count = 0; count < total; consume(queue, count)) {
    if (count == 0) start = Cost::Now();
    Require(WallSeconds() < deadline, "the bare loop gets every message");
  }
  cost.KeepLeast(start);
  for (int partition = 0; partition < kPartitions; ++partition) {
    rd_kafka_consume_stop(topic, partition);
  }
  rd_kafka_queue_destroy(queue);
  rd_kafka_topic_destroy(topic);
}

GraphPtr RunEngine(const Topic& source, size_t total, Cost& cost) {
  const auto engine =
      ValueOf(Engine::Open({.kafka = {.brokers = source.brokers(), .topics = {source.name()}}}));
  const double deadline = WallSeconds() + kTimeoutMs / 1e3;
  Cost start = Cost::Now();
  // The counts cover published versions only.
  for (EventCounts counts; counts.added + counts.duplicates < total;
       counts = engine->Status().counts) {
    if (counts.added == 0) start = Cost::Now();
    Require(WallSeconds() < deadline, "linkcast gets every message");
    std::this_thread::sleep_for(2ms);
  }
  cost.KeepLeast(start);
  return engine->Pin();
}

}  // namespace

void KafkaIngest(const Dataset& dataset, Report& report) {
  if (!IsRepresentative(dataset)) return;
  const size_t count = std::min(dataset.edges.size(), kMaxEvents);
  Topic topic(dataset.name);
  Fill(topic, dataset, count);
  const uint64_t expected = Fingerprint(*dataset.Build(count)->Pin());

  Cost ours;
  Cost bare;
  for (int round = 0; round < (dataset.edges.size() < 100'000 ? 1 : 3); ++round) {
    RunBareLoop(topic, count, ConsumeBatch, bare);
    RunBareLoop(topic, count, ConsumeByCallback, bare);
    Require(Fingerprint(*RunEngine(topic, count, ours)) == expected, "Kafka gives the same graph");
  }
  const auto events = static_cast<double>(count);
  report.Add(
      "Kafka to queryable, one Protobuf event a message",
      {"graph", "events", "linkcast", "bare consume loop", "share", "CPU an event",
       "the loop's CPU"},
      {dataset.name, std::to_string(count), Rate(events, ours.wall), Rate(events, bare.wall),
       Percent(bare.wall / ours.wall), Duration(ours.cpu / events), Duration(bare.cpu / events)});
}

}  // namespace linkcast::bench
