#include "kafka/work_group.h"

#include <span>
#include <utility>

#include "base/text.h"

namespace linkcast {
namespace {

constexpr int kEventWaitMs = 100;
constexpr std::chrono::seconds kTopicCheckInterval{2};
// A rebalance that waits for a dead member takes a session's timeout, and none should take more.
constexpr std::chrono::seconds kLongestRebalance{30};

}  // namespace

absl::StatusOr<std::unique_ptr<WorkGroup>> WorkGroup::Join(const std::string& brokers,
                                                           const KafkaProperties& properties,
                                                           std::string group, std::string topic) {
  KafkaProperties all = {{"session.timeout.ms", "10000"}, {"heartbeat.interval.ms", "1000"}};
  all.insert(all.end(), properties.begin(), properties.end());
  // With these each rebalance takes all partitions away, and then gives out whole shares.
  all.insert(all.end(), {{"group.id", group},
                         {"partition.assignment.strategy", "roundrobin"},
                         {"enable.auto.commit", "false"}});
  ASSIGN_OR_RETURN(
      auto client, KafkaClient::Open(RD_KAFKA_CONSUMER, brokers, all, [](rd_kafka_conf_t* conf) {
        rd_kafka_conf_set_events(conf, RD_KAFKA_EVENT_REBALANCE | RD_KAFKA_EVENT_OFFSET_COMMIT);
      }));
  const PartitionList topics = NewPartitionList();
  rd_kafka_topic_partition_list_add(topics.get(), topic.c_str(), RD_KAFKA_PARTITION_UA);
  if (const rd_kafka_resp_err_t error = rd_kafka_subscribe(client->handle(), topics.get())) {
    return InvalidArgument("cannot join the consumer group {}: {}", Quoted(group),
                           rd_kafka_err2str(error));
  }
  return std::unique_ptr<WorkGroup>(
      new WorkGroup(std::move(client), std::move(group), std::move(topic)));
}

WorkGroup::WorkGroup(std::unique_ptr<KafkaClient> client, std::string group, std::string topic)
    : client_(std::move(client)),
      group_(std::move(group)),
      topic_(std::move(topic)),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

WorkGroup::~WorkGroup() = default;

WorkGroup::Standing WorkGroup::standing() const {
  const MutexLock lock(mutex_);
  return standing_;
}

void WorkGroup::Commit(std::span<const PartitionOffset> offsets) {
  const PartitionList list = NewPartitionList();
  for (const PartitionOffset& offset : offsets) {
    if (offset.next < 0) continue;
    rd_kafka_topic_partition_list_add(list.get(), offset.topic.c_str(), offset.partition)->offset =
        offset.next;
  }
  if (list->cnt > 0) rd_kafka_commit(client_->handle(), list.get(), /*async=*/1);
}

void WorkGroup::Run(const std::stop_token& stop) {
  rd_kafka_topic_t* topic = rd_kafka_topic_new(client_->handle(), topic_.c_str(), nullptr);
  rd_kafka_queue_t* events = rd_kafka_queue_get_consumer(client_->handle());
  std::chrono::steady_clock::time_point checked;
  while (!stop.stop_requested()) {
    // This also makes librdkafka rejoin when the topic appears or grows.
    if (std::chrono::steady_clock::now() >= checked + kTopicCheckInterval) {
      const absl::StatusOr<uint32_t> count = client_->CountPartitions(topic);
      topic_status_ = count.status();
      partition_count_ = count.value_or(partition_count_);
      checked = std::chrono::steady_clock::now();
    }
    if (rd_kafka_event_t* event = rd_kafka_queue_poll(events, kEventWaitMs)) {
      Handle(*event);
      rd_kafka_event_destroy(event);
    }
    Announce();
  }
  rd_kafka_queue_destroy(events);
  rd_kafka_topic_destroy(topic);
}

void WorkGroup::Handle(rd_kafka_event_t& event) {
  if (rd_kafka_event_type(&event) == RD_KAFKA_EVENT_OFFSET_COMMIT) return;
  const rd_kafka_resp_err_t what = rd_kafka_event_error(&event);
  if (rd_kafka_event_type(&event) != RD_KAFKA_EVENT_REBALANCE) {
    // The check of the topic says the same in better words.
    if (what != RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART) refusal_ = rd_kafka_err2str(what);
    return;
  }
  ++rebalances_;
  refusal_.clear();
  if (what == RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS) {
    const rd_kafka_topic_partition_list_t& given = *rd_kafka_event_topic_partition_list(&event);
    std::vector<int32_t>& assigned = assigned_.emplace();
    for (const auto& each : std::span(given.elems, given.cnt)) assigned.push_back(each.partition);
    // The partitions stay ours in the group, and librdkafka is told to fetch none of them.
    rd_kafka_assign(client_->handle(), NewPartitionList().get());
  } else {
    assigned_.reset();
    unassigned_since_ = std::chrono::steady_clock::now();
    rd_kafka_assign(client_->handle(), nullptr);
  }
}

void WorkGroup::Announce() {
  Standing standing{.share = {std::vector<bool>(partition_count_), rebalances_}};
  for (const int32_t partition : assigned_.value_or(std::vector<int32_t>())) {
    if (std::cmp_less(partition, partition_count_)) standing.share.partitions[partition] = true;
  }
  if (absl::IsNotFound(topic_status_)) {
    standing.problem =
        fmt::format("Kafka topic {} does not exist; waiting for it to be created", Quoted(topic_));
  } else if (!topic_status_.ok()) {
    standing.problem = fmt::format("cannot reach Kafka topic {} ({}); retrying", Quoted(topic_),
                                   Message(topic_status_));
  } else if (!assigned_ && (!refusal_.empty() || std::chrono::steady_clock::now() >
                                                     unassigned_since_ + kLongestRebalance)) {
    standing.problem = fmt::format(
        "cannot join the consumer group {} ({}); retrying. It needs an ACL that allows Read",
        Quoted(group_), refusal_.empty() ? "no answer" : refusal_);
  }
  const MutexLock lock(mutex_);
  standing_ = std::move(standing);
}

}  // namespace linkcast
