#include "service/store_consumer.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "base/text.h"
#include "kafka/topic_reader.h"

namespace linkcast {
namespace {

constexpr std::chrono::milliseconds kTendInterval{50};
constexpr std::chrono::milliseconds kSessionRetry{250};
// At a stop, the last batch and checkpoint get no longer than this. A replay makes up for them.
constexpr std::chrono::seconds kLongestFinish{2};

// While one writer must build the graph, it is the one that Kafka gave partition 0.
std::vector<bool> ShareToWrite(const Share& given, Building building) {
  if (given.empty()) return {};
  if (!NeedsOneWriter(building)) return given.partitions;
  return std::vector<bool>(given.partitions.front() ? given.partitions.size() : 0, true);
}

}  // namespace

StoreConsumer::StoreConsumer(const ServiceOptions& options, StoreWatch& watch,
                             std::function<void(std::span<const Event>)> before_write)
    : options_(options),
      watch_(watch),
      host_{options, watch.totals(), std::move(before_write),
            [this] { return Clock::now() >= deadline_.load(); }},
      client_(options.store->address) {}

StoreConsumer::~StoreConsumer() { Stop(Clock::now()); }

absl::Status StoreConsumer::Start() {
  if (const absl::Status input = CheckTopicInput(watch_.view()->input); !input.ok()) {
    return {input.code(), InWordsOfAStore(Message(input))};
  }
  KafkaSourceOptions kafka = options_.engine.kafka;
  kafka.properties = ConsumerProperties(kafka.properties);
  ASSIGN_OR_RETURN(watcher_, ClusterWatcher::Start(kafka, wakeup_));
  thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
  return absl::OkStatus();
}

void StoreConsumer::Stop(Clock::time_point deadline) {
  deadline_ = std::min(deadline, Clock::now() + kLongestFinish);
  thread_ = {};
}

void StoreConsumer::Run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    if (const std::optional<ClusterView> cluster = watcher_->TakeView()) Observe(*cluster);
    if (const auto store = watch_.view(); store->joined) {
      JoinGroup(store->record);
      TendSession(*store);
      NoteCatchingUp(store->record);
    }
    Show();
    wakeup_.Wait(kTendInterval);
  }
  if (session_ != nullptr) session_->Finish();
}

void StoreConsumer::Observe(const ClusterView& cluster) {
  cluster_ = cluster;
  whole_ends_.reset();
  if (!cluster.unreachable.empty()) return;
  const std::vector<std::string> topics = options_.engine.kafka.AllTopics();
  Ends ends;
  bool whole = true;
  for (size_t i = 0; i < topics.size(); ++i) {
    const auto& partitions = cluster.topics[i].partitions;
    whole &= !partitions.empty();
    for (int32_t number = 0; number < std::ssize(partitions); ++number) {
      const PartitionView range = partitions[number].value_or(PartitionView());
      whole &= partitions[number].has_value();
      ends.push_back({topics[i], number, range.low, range.high});
    }
  }
  if (whole) whole_ends_ = ends;
  const MutexLock lock(mutex_);
  ends_ = std::move(ends);
}

void StoreConsumer::JoinGroup(const StoreRecord& record) {
  const std::string name = record.setting(StoreRecord::kGroup);
  if (name == group_name_) return;
  EndSession(absl::OkStatus());
  group_name_ = name;
  const KafkaSourceOptions& kafka = options_.engine.kafka;
  auto group =
      WorkGroup::Join(kafka.brokers, kafka.properties, name, record.setting(StoreRecord::kTopic));
  write_problem_ = Message(group.status());
  group_ = std::move(group).value_or(nullptr);
  spdlog::info("writing to the store as a member of the consumer group {}", Quoted(name));
}

void StoreConsumer::TendSession(const StoreWatch::View& store) {
  if (group_ == nullptr) return;
  const Share given = group_->standing().share;
  const bool may_write =
      watch_.CheckFit().ok() && store.record.setting(StoreRecord::kLoading).empty();
  std::vector<bool> share;
  if (may_write) share = ShareToWrite(given, store.record.building());

  if (session_ != nullptr) {
    const absl::Status state = session_->Tend();
    if (state.ok() && share == session_->share() && given.generation == session_generation_) return;
    EndSession(state);
  }
  if (share.empty()) write_problem_.clear();
  // A session must know the partitions, or it could not look up their checkpoints.
  const bool knows_topics = !cluster_.topics.empty();
  if (share.empty() || !knows_topics || !store.health.ok() || Clock::now() < next_try_) return;
  session_generation_ = given.generation;
  if (const absl::Status started = StartSession(store, std::move(share)); !started.ok())
    EndSession(started);
}

absl::Status StoreConsumer::StartSession(const StoreWatch::View& store, std::vector<bool> share) {
  WriterPlan plan{store.input, std::move(share), {.flaws = store.record.flaws()}};
  const std::string first_topic = store.record.setting(StoreRecord::kTopic);
  for (int32_t number = 0; number < std::ssize(plan.share); ++number) {
    plan.position.offsets.push_back({first_topic, number});
  }
  const std::vector<std::string> topics = options_.engine.kafka.AllTopics();
  for (size_t i = 0; i < topics.size(); ++i) {
    if (topics[i] == first_topic) continue;
    for (int32_t number = 0; number < std::ssize(cluster_.topics[i].partitions); ++number) {
      plan.position.offsets.push_back({topics[i], number});
    }
  }
  auto session = std::make_unique<WriterSession>(host_, std::move(plan), *group_);
  RETURN_IF_ERROR(session->Start());
  spdlog::info("writing {} of {} partitions", std::ranges::count(session->share(), true),
               session->share().size());
  session_ = std::move(session);
  write_problem_.clear();
  return absl::OkStatus();
}

void StoreConsumer::EndSession(const absl::Status& reason) {
  if (session_ != nullptr) session_->Finish();
  session_.reset();
  if (reason.ok() || absl::IsCancelled(reason)) return;
  next_try_ = Clock::now() + kSessionRetry;
  if (absl::IsAborted(reason)) {
    spdlog::warn("going back to the last checkpoint: {}", Message(reason));
  } else {
    write_problem_ =
        fmt::format("ingest is paused, and loses nothing: {}; retrying", Message(reason));
  }
}

uint64_t StoreConsumer::LagBehind(const Ends& ends, const StoreRecord& record) {
  uint64_t lag = 0;
  for (const PartitionEnds& each : ends) {
    const int64_t from = std::max(record.NextOffset(each.topic, each.partition), each.low);
    lag += std::max<int64_t>(each.high - from, 0);
  }
  return lag;
}

void StoreConsumer::NoteCatchingUp(const StoreRecord& record) {
  if (record.building() != building_ || !goal_) goal_ = whole_ends_;
  building_ = record.building();
  if (!goal_ || building_ == Building::kRestart || LagBehind(*goal_, record) > 0) return;
  if (!caught_up_.exchange(true)) spdlog::info("the store's writers have caught up with Kafka");
  if (building_ == Building::kDone) return;
  // After a failure the next turn tries again.
  ChangeBuilding(client_, building_, Building::kDone, host_.cancelled).IgnoreError();
  watch_.Refresh();
}

void StoreConsumer::Show() {
  KafkaStatus status = session_ != nullptr ? session_->Status() : KafkaStatus();
  status.connected = cluster_.unreachable.empty() && !cluster_.topics.empty();
  // The source says the same, in more detail.
  if (session_ == nullptr && group_ != nullptr)
    status.problems.push_back(group_->standing().problem);
  status.problems.push_back(write_problem_);
  std::erase(status.problems, "");
  const MutexLock lock(mutex_);
  status_ = std::move(status);
}

void StoreConsumer::AddStatus(const StoreRecord& record, EngineStatus& status) const {
  const MutexLock lock(mutex_);
  status.ready &= caught_up_;
  status.whole &= caught_up_ && !status_.gap;
  status.kafka_source = true;
  status.kafka_connected = status_.connected;
  status.kafka_gap = status_.gap;
  status.kafka_lag = LagBehind(ends_, record);
  std::ranges::transform(status_.problems, std::back_inserter(status.problems), InWordsOfAStore);
}

}  // namespace linkcast
