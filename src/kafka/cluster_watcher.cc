#include "kafka/cluster_watcher.h"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "base/clock.h"
#include "base/text.h"

namespace linkcast {
namespace {

using std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr auto kPollInterval = 500ms;
// After a look the watcher rests for as long as that took, within these bounds. The least also
// gathers a trickle of messages into fewer versions, each of which costs readers cache misses.
constexpr steady_clock::duration kLeastRest = 4ms;
constexpr steady_clock::duration kMostRest = 100ms;
// An unchanged commit is repeated, as it may have failed and as brokers expire old ones.
constexpr auto kRecommitInterval = 10s;
// librdkafka asks any connected broker for metadata, a hung one too, until a request has waited
// this long. All of the watcher's requests are small.
constexpr const char* kSocketTimeoutMs = "3000";

// Replicas each read everything, so under one name they would overwrite each other's offsets.
std::string GroupOf(const KafkaProperties& properties) {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  std::string group = fmt::format("linkcast-{}", host.data());
  for (const auto& [key, value] : properties) {
    if (key == "group.id") group = value;
  }
  return group;
}

// Without a callback, librdkafka logs every commit that fails.
void IgnoreCommitResults(rd_kafka_conf_t* conf) {
  rd_kafka_conf_set_offset_commit_cb(
      conf, [](rd_kafka_t*, rd_kafka_resp_err_t, rd_kafka_topic_partition_list_t*, void*) {});
}

TopicView::State StateOf(rd_kafka_resp_err_t error) {
  switch (error) {
    case RD_KAFKA_RESP_ERR_NO_ERROR:
      return TopicView::kReadable;
    case RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART:
      return TopicView::kMissing;
    case RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED:
      return TopicView::kForbidden;
    default:
      return TopicView::kFailing;
  }
}

// Adds a question for each partition that answered the last look.
void AskOfEach(const std::string& topic, const TopicView& view, int64_t time_ms,
               std::vector<OffsetQuestion>& questions) {
  for (int32_t number = 0; number < std::ssize(view.partitions); ++number) {
    if (const std::optional<PartitionView>& partition = view.partitions[number]) {
      questions.push_back({topic, number, partition->leader, time_ms});
    }
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<ClusterWatcher>> ClusterWatcher::Start(
    const KafkaSourceOptions& options, Wakeup& new_view) {
  std::string group = GroupOf(options.properties);
  KafkaProperties properties = {{"group.id", group}, {"socket.timeout.ms", kSocketTimeoutMs}};
  properties.insert(properties.end(), options.properties.begin(), options.properties.end());
  ASSIGN_OR_RETURN(auto client, KafkaClient::Open(RD_KAFKA_CONSUMER, options.brokers, properties,
                                                  IgnoreCommitResults));
  rd_kafka_poll_set_consumer(client->handle());
  std::unique_ptr<ClusterWatcher> watcher(
      new ClusterWatcher(std::move(client), std::move(group), new_view));
  for (const std::string& name : options.AllTopics()) {
    Topic& topic = watcher->topics_.emplace_back();
    topic.name = name;
    topic.handle.reset(rd_kafka_topic_new(watcher->client_->handle(), name.c_str(), nullptr));
    if (topic.handle == nullptr) return InvalidArgument("cannot use the topic {}", Quoted(name));
  }
  watcher->thread_ =
      std::jthread([self = watcher.get()](const std::stop_token& stop) { self->Run(stop); });
  return watcher;
}

ClusterWatcher::ClusterWatcher(std::unique_ptr<KafkaClient> client, std::string group,
                               Wakeup& new_view)
    : client_(std::move(client)),
      finder_(*client_),
      group_(std::move(group)),
      new_view_(new_view) {}

ClusterWatcher::~ClusterWatcher() = default;

std::optional<ClusterView> ClusterWatcher::TakeView() {
  const std::lock_guard lock(mutex_);
  return std::exchange(view_, std::nullopt);
}

SteadyTime ClusterWatcher::AskForEnds() {
  const std::lock_guard lock(mutex_);
  ends_wanted_ = true;
  wake_.notify_one();
  return steady_clock::now();
}

void ClusterWatcher::Commit(std::vector<PartitionOffset> offsets) {
  const std::lock_guard lock(mutex_);
  to_commit_ = std::move(offsets);
}

void ClusterWatcher::Run(const std::stop_token& stop) {
  stop_ = stop;
  SteadyTime next_poll;
  while (!stop.stop_requested()) {
    const SteadyTime began = steady_clock::now();
    std::optional<ClusterView> view;
    if (reachable_ && began < next_poll) view = LookAtEnds();
    if (!view) {
      view = LookAtAll();
      next_poll = steady_clock::now() + kPollInterval;
      reachable_ = view->unreachable.empty();
      if (reachable_) SendCommit();
    }
    std::unique_lock lock(mutex_);
    view_ = std::move(view);
    new_view_.Notify();
    const auto rest = std::clamp(steady_clock::now() - began, kLeastRest, kMostRest);
    wake_.wait_for(lock, stop, rest, [] { return false; });
    wake_.wait_until(lock, stop, next_poll, [this] { return ends_wanted_; });
    ends_wanted_ = false;
  }
}

ClusterView ClusterWatcher::LookAtAll() {
  ClusterView view{.asked = steady_clock::now()};
  rd_kafka_resp_err_t error = RD_KAFKA_RESP_ERR_NO_ERROR;
  for (Topic& topic : topics_) {
    error = FindLeaders(topic);
    // One slow answer is not an outage.
    if (error != RD_KAFKA_RESP_ERR_NO_ERROR && reachable_) error = FindLeaders(topic);
    if (error != RD_KAFKA_RESP_ERR_NO_ERROR) break;
  }
  view.whole = error == RD_KAFKA_RESP_ERR_NO_ERROR;
  // Nor is a broker that hangs, while the leaders that we know of answer.
  bool reachable = view.whole;
  for (Topic& topic : topics_) {
    if (!view.whole && !reachable_) break;
    FindRanges(topic);
    if (topic.view.partitions != topic.marked_partitions) CheckMarks(topic, view.asked);
    reachable |=
        std::ranges::any_of(topic.view.partitions, &std::optional<PartitionView>::has_value);
    view.topics.push_back(topic.view);
  }
  ServeNotices();
  if (reachable) {
    client_->ForgetError();
    return view;
  }
  view.topics.clear();
  view.unreachable = client_->LastError();
  if (view.unreachable.empty()) view.unreachable = rd_kafka_err2str(error);
  return view;
}

// One request to each leader. It gives nothing if more than the ends has changed.
std::optional<ClusterView> ClusterWatcher::LookAtEnds() {
  ClusterView view{.asked = steady_clock::now(), .whole = false};
  std::vector<OffsetQuestion> ends;
  for (const Topic& topic : topics_) AskOfEach(topic.name, topic.view, RD_KAFKA_OFFSET_END, ends);
  Answer(ends);
  auto end = ends.begin();
  for (Topic& topic : topics_) {
    for (std::optional<PartitionView>& partition : topic.view.partitions) {
      if (!partition) continue;
      const int64_t high = (end++)->offset.value_or(-1);
      if (high < partition->high) return std::nullopt;
      partition->high = high;
    }
    view.topics.push_back(topic.view);
  }
  return view;
}

rd_kafka_resp_err_t ClusterWatcher::FindLeaders(Topic& topic) {
  if (stop_.stop_requested()) return RD_KAFKA_RESP_ERR__DESTROY;
  const rd_kafka_metadata_t* answer = nullptr;
  const rd_kafka_resp_err_t error =
      rd_kafka_metadata(client_->handle(), 0, topic.handle.get(), &answer, kRequestTimeoutMs);
  if (error != RD_KAFKA_RESP_ERR_NO_ERROR) return error;
  const std::unique_ptr<const rd_kafka_metadata_t, decltype(&rd_kafka_metadata_destroy)> owner(
      answer, rd_kafka_metadata_destroy);
  if (answer->topic_cnt != 1) return RD_KAFKA_RESP_ERR__BAD_MSG;

  const rd_kafka_metadata_topic_t& found = answer->topics[0];
  topic.view.state = StateOf(found.err);
  topic.view.error = found.err != RD_KAFKA_RESP_ERR_NO_ERROR ? rd_kafka_err2str(found.err) : "";
  topic.leaders.assign(found.partition_cnt, -1);
  for (const auto& partition : std::span(found.partitions, found.partition_cnt)) {
    if (partition.id >= 0 && partition.id < found.partition_cnt) {
      topic.leaders[partition.id] = partition.leader;
    }
  }
  return RD_KAFKA_RESP_ERR_NO_ERROR;
}

void ClusterWatcher::FindRanges(Topic& topic) {
  std::vector<OffsetQuestion> lows;
  for (int32_t number = 0; number < std::ssize(topic.leaders); ++number) {
    const int32_t leader = topic.leaders[number];
    if (leader >= 0) lows.push_back({topic.name, number, leader, RD_KAFKA_OFFSET_BEGINNING});
  }
  std::vector<OffsetQuestion> highs = lows;
  for (OffsetQuestion& question : highs) question.time_ms = RD_KAFKA_OFFSET_END;
  Answer(lows);
  Answer(highs);

  topic.view.partitions.assign(topic.leaders.size(), std::nullopt);
  for (size_t i = 0; i < lows.size(); ++i) {
    const int64_t low = lows[i].offset.value_or(-1);
    const int64_t high = highs[i].offset.value_or(-1);
    if (low < 0 || high < 0) continue;
    topic.view.partitions[lows[i].partition] = {lows[i].leader, low, std::max(high, low)};
  }
}

// A topic that is deleted, created and refilled between two polls looks as if it had only grown,
// and librdkafka 2.0 knows no topic ids. But within one topic the first offset at or after a given
// time, or the end if there is none, can never fall.
void ClusterWatcher::CheckMarks(Topic& topic, SteadyTime asked) {
  std::vector<OffsetQuestion> fresh;
  AskOfEach(topic.name, topic.view, WallTimeMs(), fresh);
  std::vector<OffsetQuestion> old;
  for (const OffsetQuestion& question : fresh) {
    if (const auto mark = topic.marks.find(question.partition); mark != topic.marks.end()) {
      old.emplace_back(question).time_ms = mark->second.time_ms;
    }
  }
  // The new marks come first, so that no moment is left uncovered.
  Answer(fresh);
  Answer(old);

  const auto offset_or_end = [&](const OffsetQuestion& answered) {
    const int64_t offset = answered.offset.value_or(-1);
    return offset >= 0 ? offset
                       : topic.view.partitions[answered.partition].value_or(PartitionView()).high;
  };
  for (const OffsetQuestion& question : old) {
    if (question.offset && offset_or_end(question) < topic.marks[question.partition].offset) {
      topic.view.recreated_after = topic.marked;
    }
  }
  topic.marks.clear();
  for (const OffsetQuestion& question : fresh) {
    if (question.offset) {
      topic.marks[question.partition] = {question.time_ms, offset_or_end(question)};
    }
  }
  topic.marked = asked;
  topic.marked_partitions = topic.view.partitions;
}

void ClusterWatcher::Answer(std::vector<OffsetQuestion>& questions) {
  if (!stop_.stop_requested()) finder_.Answer(questions);
}

// Runs the callbacks. Nothing is assigned, so what comes out is a notice about the group.
void ClusterWatcher::ServeNotices() {
  while (rd_kafka_message_t* notice = rd_kafka_consumer_poll(client_->handle(), 0)) {
    if (notice->err == RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED &&
        !std::exchange(warned_of_group_, true)) {
      spdlog::warn(
          "no ACL lets linkcast use the consumer group {}, so outside lag monitors will not see "
          "its offsets. Ingest is not affected. Allow Read on that group, or name another with "
          "--kafka group.id=NAME",
          Quoted(group_));
    }
    rd_kafka_message_destroy(notice);
  }
}

void ClusterWatcher::SendCommit() {
  {
    const std::lock_guard lock(mutex_);
    if (to_commit_ == committed_ && steady_clock::now() < committed_at_ + kRecommitInterval) return;
    committed_ = to_commit_;
  }
  committed_at_ = steady_clock::now();
  const PartitionList list = NewPartitionList();
  for (const PartitionOffset& offset : committed_) {
    rd_kafka_topic_partition_list_add(list.get(), offset.topic.c_str(), offset.partition)->offset =
        offset.next;
  }
  if (list->cnt > 0) rd_kafka_commit(client_->handle(), list.get(), /*async=*/1);
}

}  // namespace linkcast
