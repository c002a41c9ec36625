#include "kafka/fetcher.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/text.h"

namespace linkcast {
namespace {

// Few enough to still be in the cache when they are decoded and freed.
constexpr size_t kMessagesAtOnce = 256;

// The payloads that the queues may hold: all together, and the least and most for one.
constexpr int64_t kAllQueueBytes = int64_t{128} << 20;
constexpr int64_t kLeastQueueBytes = int64_t{256} << 10;
constexpr int64_t kMostQueueBytes = int64_t{32} << 20;
// A queue can overshoot its limit by one fetch. With this many bytes for each message of the limit,
// a fetch of the smallest messages about doubles it.
constexpr int64_t kFetchBytesAMessage = 16;
constexpr int64_t kMostFetchBytes = int64_t{1} << 20;
// How often a broker's thread is woken while a full queue drains.
constexpr int64_t kWakesAQueue = 4;
constexpr std::chrono::milliseconds kLeastWakeInterval{5};

std::string_view View(const void* bytes, size_t size) {
  return {static_cast<const char*>(bytes), size};
}

void NotifyWakeup(rd_kafka_t* /*handle*/, void* wakeup) { static_cast<Wakeup*>(wakeup)->Notify(); }

}  // namespace

absl::StatusOr<std::unique_ptr<Fetcher>> Fetcher::Start(const KafkaSourceOptions& options,
                                                        std::span<const FetchStart> starts,
                                                        int64_t queue_limit, Wakeup& arrivals) {
  const int64_t queue_bytes =
      std::clamp(kAllQueueBytes / std::ssize(starts), kLeastQueueBytes, kMostQueueBytes);
  const int64_t fetch_bytes = std::min(queue_limit * kFetchBytesAMessage, kMostFetchBytes);
  KafkaProperties properties = {{"queued.min.messages", std::to_string(queue_limit)},
                                {"queued.max.messages.kbytes", std::to_string(queue_bytes >> 10)},
                                {"max.partition.fetch.bytes", std::to_string(fetch_bytes)}};
  properties.insert(properties.end(), options.properties.begin(), options.properties.end());
  // Offsets are the snapshot's business, so this client needs no group.
  std::erase_if(properties, [](const auto& property) { return property.first == "group.id"; });
  ASSIGN_OR_RETURN(auto client, KafkaClient::Open(RD_KAFKA_CONSUMER, options.brokers, properties));
  rd_kafka_t* const handle = client->handle();

  std::unique_ptr<Fetcher> fetcher(new Fetcher(std::move(client), queue_limit, queue_bytes));
  for (const FetchStart& start : starts) {
    rd_kafka_queue_t* queue = rd_kafka_queue_new(handle);
    rd_kafka_queue_cb_event_enable(queue, NotifyWakeup, &arrivals);
    rd_kafka_topic_t* topic = rd_kafka_topic_new(handle, start.topic.c_str(), nullptr);
    if (topic == nullptr ||
        rd_kafka_consume_start_queue(topic, start.partition, start.offset, queue) != 0) {
      const rd_kafka_resp_err_t error = rd_kafka_last_error();
      if (topic != nullptr) rd_kafka_topic_destroy(topic);
      rd_kafka_queue_destroy(queue);
      return Error(absl::StatusCode::kUnavailable, "cannot start on Kafka topic {}: {}",
                   Quoted(start.topic), rd_kafka_err2str(error));
    }
    fetcher->lanes_.push_back({.topic = topic, .partition = start.partition, .queue = queue});
  }
  return fetcher;
}

Fetcher::Fetcher(std::unique_ptr<KafkaClient> client, int64_t queue_limit, int64_t queue_bytes)
    : client_(std::move(client)), queue_limit_(queue_limit), queue_bytes_(queue_bytes) {}

Fetcher::~Fetcher() {
  for (const Lane& lane : lanes_) {
    std::ranges::for_each(lane.held, rd_kafka_message_destroy);
    rd_kafka_queue_cb_event_enable(lane.queue, nullptr, nullptr);
    rd_kafka_consume_stop(lane.topic, lane.partition);
    rd_kafka_queue_destroy(lane.queue);
  }
  for (const Lane& lane : lanes_) rd_kafka_topic_destroy(lane.topic);
}

std::span<const Fetched> Fetcher::Take(size_t lane) {
  Lane& own = lanes_[lane];
  std::ranges::for_each(own.held, rd_kafka_message_destroy);
  std::array<rd_kafka_message_t*, kMessagesAtOnce> messages;
  const ssize_t count =
      rd_kafka_consume_batch_queue(own.queue, /*timeout_ms=*/0, messages.data(), messages.size());
  own.held.assign(messages.begin(), messages.begin() + std::max<ssize_t>(count, 0));
  own.taken.clear();
  for (const rd_kafka_message_t* message : own.held) {
    if (own.taken.emplace_back(Read(*message, own)).kind == Fetched::kError) break;
  }
  if (own.messages_taken * kWakesAQueue >= queue_limit_ ||
      own.bytes_taken * kWakesAQueue >= queue_bytes_) {
    own.messages_taken = own.bytes_taken = 0;
    if (std::ranges::count(drained_, lane) == 0) drained_.push_back(lane);
  }
  // After an empty lane the caller may sleep, so the request cannot be put off.
  if (!drained_.empty() &&
      (own.taken.empty() || std::chrono::steady_clock::now() >= woken_ + kLeastWakeInterval)) {
    WakeBrokerThreads();
  }
  return own.taken;
}

Fetched Fetcher::Read(const rd_kafka_message_t& message, Lane& lane) const {
  if (message.err == RD_KAFKA_RESP_ERR__PARTITION_EOF) {
    return {.kind = Fetched::kEnd, .offset = message.offset};
  }
  if (message.err != RD_KAFKA_RESP_ERR_NO_ERROR) {
    lane.error = client_->Redact(rd_kafka_message_errstr(&message));
    return {.kind = Fetched::kError, .offset = message.offset, .payload = lane.error};
  }
  ++lane.messages_taken;
  lane.bytes_taken += static_cast<int64_t>(message.len);
  return {.tombstone = message.payload == nullptr,
          .offset = message.offset,
          .time_ms = rd_kafka_message_timestamp(&message, nullptr),
          .key = View(message.key, message.key_len),
          .payload = View(message.payload, message.len)};
}

// Once a queue has been full, librdkafka 2.0 sleeps for up to a second however soon it drains. Any
// request to the broker ends that sleep, so we make one and do not wait for the answer.
void Fetcher::WakeBrokerThreads() {
  woken_ = std::chrono::steady_clock::now();
  const PartitionList list = NewPartitionList();
  for (const size_t number : std::exchange(drained_, {})) {
    const Lane& lane = lanes_[number];
    rd_kafka_topic_partition_list_add(list.get(), rd_kafka_topic_name(lane.topic), lane.partition)
        ->offset = RD_KAFKA_OFFSET_END;
  }
  rd_kafka_offsets_for_times(client_->handle(), list.get(), /*timeout_ms=*/0);
}

int64_t Fetcher::HighWatermark(size_t lane) const {
  int64_t low = -1;
  int64_t high = -1;
  rd_kafka_get_watermark_offsets(client_->handle(), rd_kafka_topic_name(lanes_[lane].topic),
                                 lanes_[lane].partition, &low, &high);
  return high;
}

void Fetcher::ServeCallbacks() { rd_kafka_poll(client_->handle(), 0); }

}  // namespace linkcast
