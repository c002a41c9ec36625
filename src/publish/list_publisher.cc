#include "publish/list_publisher.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "base/threads.h"
#include "kafka/source.h"
#include "kafka/work_group.h"
#include "publish/graph_lists.h"
#include "publish/kafka_sink.h"
#include "publish/redis_sink.h"
#include "publish/store_lists.h"
#include "shard/shard_queries.h"

namespace linkcast {
namespace {

constexpr std::chrono::milliseconds kIdlePause{50};

}  // namespace

absl::StatusOr<std::vector<std::unique_ptr<ListPublisher>>> ListPublisher::ForEachSink(
    const PublishOptions& options, const KafkaSourceOptions& kafka, const PublishHost& host) {
  const auto make_lists = [options, host] { return MakeGraphLists(options, host); };
  return ForEachSinkOf(options, kafka, {make_lists, host.is_whole, host.give_way});
}

absl::StatusOr<std::vector<std::unique_ptr<ListPublisher>>> ListPublisher::ForEachSink(
    const PublishOptions& options, const KafkaSourceOptions& kafka, const StorePublishHost& host) {
  if (!options.index.empty()) {
    const absl::Status fits = ShardQueries::CheckIndex(options.index);
    if (!fits.ok()) return InvalidArgument("--publish-index: {}", Message(fits));
  }
  const auto make_lists = [options, host] { return MakeStoreLists(options, host); };
  return ForEachSinkOf(options, kafka, {make_lists, host.is_whole, host.give_way});
}

absl::StatusOr<std::vector<std::unique_ptr<ListPublisher>>> ListPublisher::ForEachSinkOf(
    const PublishOptions& options, const KafkaSourceOptions& kafka, const Host& host) {
  std::vector<std::unique_ptr<ListPublisher>> publishers;
  const auto add = [&](Destination destination) {
    if (!options.group.empty()) destination.group = options.group;
    publishers.emplace_back(new ListPublisher(options, kafka, host, std::move(destination)));
  };
  if (!options.topic.empty()) {
    RETURN_IF_ERROR(CheckTopicName("--publish-topic", options.topic));
    // Finds bad properties now, since without a source nothing else does.
    RETURN_IF_ERROR(KafkaClient::Open(RD_KAFKA_CONSUMER, kafka.brokers, kafka.properties).status());
    add({.name = "kafka",
         .sink = MakeKafkaSink(kafka.brokers, kafka.properties, options.topic),
         .shared_topic = options.topic,
         .group = "linkcast-publish-" + options.topic});
  }
  if (options.redis) {
    const std::string topic = kafka.topics.empty() ? "" : std::ranges::min(kafka.topics);
    add({.name = "redis",
         .sink = MakeRedisSink(*options.redis),
         .shared_topic = topic,
         .group = fmt::format("linkcast-publish-{}-{}", topic, options.redis->ToString())});
  }
  return publishers;
}

ListPublisher::ListPublisher(PublishOptions options, KafkaSourceOptions kafka, Host host,
                             Destination destination)
    : options_(std::move(options)),
      kafka_(std::move(kafka)),
      host_(std::move(host)),
      destination_(std::move(destination)),
      status_{.sink = destination_.name} {}

ListPublisher::~ListPublisher() = default;

void ListPublisher::Start() {
  thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
}

PublishStatus ListPublisher::Status() const {
  const MutexLock lock(mutex_);
  PublishStatus status = status_;
  if (status.share > 0) status.oldest_list_age = std::chrono::steady_clock::now() - current_as_of_;
  return status;
}

void ListPublisher::Run(const std::stop_token& stop) {
  LowerThreadPriority();
  while (Sleep(stop, kIdlePause)) {
    if (!host_.is_whole()) continue;
    const absl::Status outcome = PublishWhileWhole(stop);
    const MutexLock lock(mutex_);
    earlier_counts_ = status_.counts;
    status_.share = 0;
    status_.memory_bytes = 0;
    status_.problem.clear();
    if (!outcome.ok()) return SetProblem(std::string(Message(outcome)));
  }
}

absl::Status ListPublisher::PublishWhileWhole(const std::stop_token& stop) {
  std::unique_ptr<WorkGroup> group;
  if (!destination_.shared_topic.empty()) {
    ASSIGN_OR_RETURN(group, WorkGroup::Join(kafka_.brokers, kafka_.properties, destination_.group,
                                            destination_.shared_topic));
  }
  const std::unique_ptr<ListSupply> lists = host_.make_lists();
  const auto cancelled = [&] {
    host_.give_way();
    return stop.stop_requested();
  };
  ListKeeper keeper(*lists, options_.sweep_interval, *destination_.sink, cancelled);
  while (!stop.stop_requested() && host_.is_whole()) {
    const WorkGroup::Standing standing =
        group != nullptr ? group->standing() : WorkGroup::Standing{Share::Everything()};
    keeper.SetShare(standing.share);
    const bool worked = keeper.Step();
    Show(keeper, standing.problem);
    if (!worked) Sleep(stop, kIdlePause);
  }
  return absl::OkStatus();
}

void ListPublisher::Show(const ListKeeper& keeper, const std::string& group_problem) {
  const std::vector<bool>& partitions = keeper.lists().share().partitions;
  const auto own = std::ranges::count(partitions, true);
  const double share =
      own > 0 ? static_cast<double>(own) / static_cast<double>(partitions.size()) : 0;

  const MutexLock lock(mutex_);
  if (share != status_.share && share > 0) {
    spdlog::info("publishing the lists of {:.0f}% of the users to {}", 100 * share, status_.sink);
  }
  status_.share = share;
  status_.counts = {.written = earlier_counts_.written + keeper.counts().written,
                    .unchanged = earlier_counts_.unchanged + keeper.counts().unchanged,
                    .deleted = earlier_counts_.deleted + keeper.counts().deleted};
  status_.memory_bytes = keeper.lists().MemoryBytes();
  current_as_of_ = keeper.current_as_of();
  SetProblem(group_problem.empty() ? keeper.problem() : group_problem);
}

// Logs it when it begins and ends.
void ListPublisher::SetProblem(const std::string& problem) {
  const std::string listed = problem.empty() ? "" : "lists are not being published: " + problem;
  if (listed == status_.problem) return;
  if (listed.empty()) {
    spdlog::info("lists are being published again");
  } else {
    spdlog::error("{}", listed);
  }
  status_.problem = listed;
}

}  // namespace linkcast
