#include "kafka/producer.h"

#include <librdkafka/rdkafka.h>

#include <chrono>
#include <string_view>
#include <thread>
#include <unordered_map>
#include <utility>

#include "base/text.h"
#include "event/partitioning.h"
#include "event/protobuf_codec.h"
#include "kafka/client_config.h"

namespace linkcast {
namespace {

constexpr std::chrono::seconds kConnectWait{10};
constexpr int kPollMs = 100;
constexpr size_t kMaxRecentPairs = size_t{1} << 16;

}  // namespace

struct KafkaProducer::State {
  ~State() {
    if (topic != nullptr) rd_kafka_topic_destroy(topic);
  }

  static void OnDelivery(rd_kafka_t* /*handle*/, const rd_kafka_message_t* message,
                         void* /*opaque*/) {
    State& self = *static_cast<State*>(message->_private);
    if (message->err == RD_KAFKA_RESP_ERR_NO_ERROR) {
      ++self.delivered;
    } else if (self.error == RD_KAFKA_RESP_ERR_NO_ERROR) {
      self.error = message->err;
    }
  }

  // Sets partition_count, or says why not.
  rd_kafka_resp_err_t AskForPartitions() {
    const rd_kafka_metadata_t* metadata = nullptr;
    rd_kafka_resp_err_t result = rd_kafka_metadata(client->handle(), 0, topic, &metadata, 2000);
    if (result != RD_KAFKA_RESP_ERR_NO_ERROR) return result;
    result = metadata->topic_cnt == 1 ? metadata->topics[0].err : RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC;
    if (result == RD_KAFKA_RESP_ERR_NO_ERROR) partition_count = metadata->topics[0].partition_cnt;
    rd_kafka_metadata_destroy(metadata);
    return result;
  }

  // A broker that creates topics on demand calls the topic unknown at first.
  absl::Status WaitForTopic(const std::string& brokers) {
    const auto deadline = std::chrono::steady_clock::now() + kConnectWait;
    rd_kafka_resp_err_t result = RD_KAFKA_RESP_ERR_NO_ERROR;
    do {
      result = AskForPartitions();
      if (partition_count > 0) return absl::OkStatus();
      rd_kafka_poll(client->handle(), kPollMs);
    } while (std::chrono::steady_clock::now() < deadline);

    if (result == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART) {
      return Error(absl::StatusCode::kNotFound,
                   "the topic {} does not exist at {}; create it first", Quoted(topic_name),
                   Printable(brokers));
    }
    return Error(absl::StatusCode::kUnavailable,
                 "cannot reach the topic {} at {}: {}; check --brokers, --topic and --kafka",
                 Quoted(topic_name), Printable(brokers), Reason(result));
  }

  absl::Status Produce(const Event& event, std::string_view key, uint32_t partition) {
    value.clear();
    EncodeEvents({&event, 1}, value);
    while (error == RD_KAFKA_RESP_ERR_NO_ERROR &&
           rd_kafka_produce(topic, static_cast<int32_t>(partition), RD_KAFKA_MSG_F_COPY,
                            value.data(), value.size(), key.data(), key.size(), this) != 0) {
      if (rd_kafka_last_error() != RD_KAFKA_RESP_ERR__QUEUE_FULL) error = rd_kafka_last_error();
      rd_kafka_poll(client->handle(), kPollMs);
    }
    return Failure();
  }

  absl::Status Broadcast(Event event) {
    for (uint32_t partition = 0; partition < partition_count; ++partition) {
      const std::string scope = PartitionScope{partition, partition_count}.ToString();
      event.key = partition_count > 1 ? std::string_view(scope) : "";
      // A compacted topic needs a key, and this one is no pair's.
      RETURN_IF_ERROR(Produce(event, std::string(event.source) + '\t', partition));
    }
    return absl::OkStatus();
  }

  // An event with a record's key and one without lie in different partitions, even if they are
  // about the same pair. Only their timestamps order them, and those are in whole milliseconds.
  absl::Status AwaitEarlierEventsOfPair(Event event) {
    if (partition_count == 1 || event.target.empty()) return absl::OkStatus();
    const bool keyed = !std::exchange(event.key, {}).empty();
    const size_t pair = std::hash<std::string_view>()(PartitionKey(event, mode, key_scratch));
    const bool was_keyed = recent_pairs.try_emplace(pair, keyed).first->second;
    if (was_keyed == keyed && recent_pairs.size() < kMaxRecentPairs) return absl::OkStatus();
    const auto next_tick = std::chrono::steady_clock::now() + std::chrono::milliseconds(1);
    RETURN_IF_ERROR(Flush());
    std::this_thread::sleep_until(next_tick);
    recent_pairs = std::unordered_map<size_t, bool>{{pair, keyed}};
    return absl::OkStatus();
  }

  absl::Status Flush() const {
    while (error == RD_KAFKA_RESP_ERR_NO_ERROR &&
           rd_kafka_flush(client->handle(), kPollMs) == RD_KAFKA_RESP_ERR__TIMED_OUT) {
    }
    return Failure();
  }

  std::string Reason(rd_kafka_resp_err_t code) const {
    const std::string detail = client->LastError();
    return detail.empty() ? rd_kafka_err2str(code) : detail;
  }

  absl::Status Failure() const {
    if (error == RD_KAFKA_RESP_ERR_NO_ERROR) return absl::OkStatus();
    return Error(absl::StatusCode::kUnavailable,
                 "cannot write to the topic {} after {} messages: {}; sending the whole file again "
                 "is safe",
                 Quoted(topic_name), delivered, Reason(error));
  }

  std::unique_ptr<KafkaClient> client;
  rd_kafka_topic_t* topic = nullptr;
  std::string topic_name;
  EdgeMode mode = EdgeMode::kUndirected;
  uint32_t partition_count = 0;
  uint64_t delivered = 0;
  rd_kafka_resp_err_t error = RD_KAFKA_RESP_ERR_NO_ERROR;
  // The hashes of the pairs sent since the last wait, and whether their events had keys.
  std::unordered_map<size_t, bool> recent_pairs;
  std::string key_scratch;
  std::string value;
};

absl::StatusOr<std::unique_ptr<KafkaProducer>> KafkaProducer::Open(
    const std::string& brokers, const std::string& topic, const KafkaProperties& properties,
    EdgeMode mode) {
  // Idempotence keeps a partition's order through retries.
  KafkaProperties all = {
      {"enable.idempotence", "true"}, {"compression.type", "lz4"}, {"message.timeout.ms", "60000"}};
  all.insert(all.end(), properties.begin(), properties.end());
  auto state = std::make_unique<State>();
  state->topic_name = topic;
  state->mode = mode;
  ASSIGN_OR_RETURN(state->client,
                   KafkaClient::Open(RD_KAFKA_PRODUCER, brokers, all, [](rd_kafka_conf_t* conf) {
                     rd_kafka_conf_set_dr_msg_cb(conf, State::OnDelivery);
                   }));
  state->topic = rd_kafka_topic_new(state->client->handle(), topic.c_str(), nullptr);
  if (state->topic == nullptr) {
    return InvalidArgument("cannot use the topic {}: {}", Quoted(topic),
                           rd_kafka_err2str(rd_kafka_last_error()));
  }
  RETURN_IF_ERROR(state->WaitForTopic(brokers));
  state->client->ForgetError();
  return std::unique_ptr<KafkaProducer>(new KafkaProducer(std::move(state)));
}

KafkaProducer::KafkaProducer(std::unique_ptr<State> state) : state_(std::move(state)) {}

KafkaProducer::~KafkaProducer() {
  // Delivery reports point at the state, so none may be left for later.
  rd_kafka_purge(state_->client->handle(), RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_INFLIGHT);
  rd_kafka_poll(state_->client->handle(), 0);
}

absl::Status KafkaProducer::Send(std::span<const Event> events) {
  State& state = *state_;
  for (const Event& event : events) {
    if (HasScope(event.op)) {
      RETURN_IF_ERROR(state.Broadcast(event));
    } else {
      RETURN_IF_ERROR(state.AwaitEarlierEventsOfPair(event));
      const std::string_view key = PartitionKey(event, state.mode, state.key_scratch);
      RETURN_IF_ERROR(state.Produce(event, key, PartitionOf(key, state.partition_count)));
    }
  }
  rd_kafka_poll(state.client->handle(), 0);
  return state.Failure();
}

absl::Status KafkaProducer::Flush() { return state_->Flush(); }

}  // namespace linkcast
