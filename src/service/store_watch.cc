#include "service/store_watch.h"

#include <absl/strings/str_replace.h>

#include <algorithm>
#include <random>
#include <utility>

#include "base/text.h"

namespace linkcast {
namespace {

// A look costs two commands, and one for each bucket if a writer has moved on.
constexpr std::chrono::milliseconds kLookInterval{250};
// So often it inspects the servers, and reads the buckets in any case.
constexpr std::chrono::seconds kInspectionInterval{2};
constexpr std::chrono::milliseconds kLongestRefresh{500};

bool IsUnfit(const absl::Status& health) {
  return absl::IsFailedPrecondition(health) || absl::IsInvalidArgument(health);
}

std::string GivenGroup(const KafkaSourceOptions& kafka) {
  std::string group;
  for (const auto& [key, value] : kafka.properties) {
    if (key == "group.id") group = value;
  }
  return group;
}

}  // namespace

std::string InWordsOfAStore(std::string_view message) {
  return absl::StrReplaceAll(std::string(message),
                             {{"a new state folder", "an empty store"},
                              {"an empty --state folder", "an empty store"},
                              {"a copy of another replica's state folder", "a backup of the store"},
                              {"other replicas'", "the topic"},
                              {"the state ", "the store "}});
}

StoreWatch::StoreWatch(const ServiceOptions& options)
    : options_(options),
      client_(options.store->address),
      mode_(options.engine.input.edges),
      may_adopt_mode_(options.store->adopts_edge_mode),
      view_(std::make_shared<View>(View{.input = LastingInput(options.engine)})) {}

absl::Status StoreWatch::Start() {
  LookAndShow({});
  may_adopt_mode_ = false;
  absl::Status health = view()->health;
  if (IsUnfit(health) || absl::IsPermissionDenied(health)) return health;
  thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
  return absl::OkStatus();
}

std::shared_ptr<const StoreWatch::View> StoreWatch::view() const {
  const std::lock_guard lock(mutex_);
  return view_;
}

void StoreWatch::Refresh() const {
  std::unique_lock lock(mutex_);
  if (!view_->health.ok()) return;
  const uint64_t wanted = looks_wanted_ = looks_begun_ + 1;
  changed_.notify_all();
  changed_.wait_for(lock, kLongestRefresh, [&] { return looks_done_ >= wanted; });
}

absl::Status StoreWatch::CheckFit() const { return fit_ ? absl::OkStatus() : view()->health; }

void StoreWatch::Run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    {
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, stop, kLookInterval, [&] { return looks_wanted_ > looks_begun_; });
    }
    LookAndShow([&] { return stop.stop_requested(); });
  }
}

void StoreWatch::LookAndShow(const Cancelled& cancelled) {
  std::unique_lock lock(mutex_);
  ++looks_begun_;
  const std::shared_ptr<const View> before = view_;
  lock.unlock();

  View view = *before;
  const absl::Status health = Look(view, cancelled);
  if (absl::IsCancelled(health)) return;
  if (!health.ok()) view = *before;
  view.health = {health.code(), InWordsOfAStore(Message(health))};

  lock.lock();
  if (health.ok() || IsUnfit(health)) fit_ = health.ok();
  view_ = std::make_shared<View>(std::move(view));
  ++looks_done_;
  changed_.notify_all();
}

absl::Status StoreWatch::Look(View& view, const Cancelled& cancelled) {
  const bool inspects =
      !view.joined || !view.health.ok() || Clock::now() >= inspected_ + kInspectionInterval;
  if (inspects) {
    ASSIGN_OR_RETURN(view.memory_bytes, InspectServers(client_, cancelled));
    inspected_ = Clock::now();
  }
  ASSIGN_OR_RETURN(StoreRecord record, StoreRecord::Read(client_, cancelled));
  const bool moved_on = record != view.record;
  const bool lacks_group =
      !options_.engine.kafka.topics.empty() && record.setting(StoreRecord::kGroup).empty();
  if (!view.joined || lacks_group || record.setting(StoreRecord::kInput).empty()) {
    RETURN_IF_ERROR(Join(view, cancelled));
  } else {
    view.record = std::move(record);
  }
  RETURN_IF_ERROR(CheckSettings(view.record));
  has_had_topic_ |= !view.record.setting(StoreRecord::kTopic).empty();
  if (inspects || moved_on) {
    ASSIGN_OR_RETURN(const bool went_back, totals_.Refresh(client_, cancelled));
    view.lost_unreplayable_writes |= went_back && !has_had_topic_;
  }
  view.joined = true;
  return absl::OkStatus();
}

// Two stores that follow one topic must not share a group, so the name is drawn at random. It
// outlasts the emptying of the store, as long as a daemon does.
std::string StoreWatch::GroupToFound(const View& view) const {
  for (const std::string& group :
       {GivenGroup(options_.engine.kafka), view.record.setting(StoreRecord::kGroup)}) {
    if (!group.empty()) return group;
  }
  return fmt::format("linkcast-store-{:08x}", std::random_device()());
}

// Settings are written only where they are missing or new, so a store that is full can be joined.
absl::Status StoreWatch::Join(View& view, const Cancelled& cancelled) {
  const std::string group = GroupToFound(view);
  const auto offer = [&](std::string_view field, const std::string& value) -> absl::Status {
    if (!view.record.setting(field).empty()) return absl::OkStatus();
    RedisBatch batch;
    batch.Add({"HSETNX", layout::kSettingsKey, field, value});
    RETURN_IF_ERROR(client_.Run(batch, cancelled).status());
    ASSIGN_OR_RETURN(view.record, StoreRecord::Read(client_, cancelled));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(view.record, StoreRecord::Read(client_, cancelled));
  RETURN_IF_ERROR(offer(StoreRecord::kFormat, std::to_string(layout::kFormat)));
  RETURN_IF_ERROR(offer(StoreRecord::kInput, SerializeSettings(view.input)));

  const std::string stored_text = view.record.setting(StoreRecord::kInput);
  const absl::StatusOr<InputOptions> stored = ParseSettings(stored_text);
  if (stored.ok() && may_adopt_mode_) mode_ = view.input.edges = stored->edges;
  RETURN_IF_ERROR(CheckSettings(view.record));
  const bool may_have_keys = !view.record.setting(StoreRecord::kTopic).empty();
  ASSIGN_OR_RETURN(view.input, ResumeSettings(*stored, view.input, may_have_keys));
  if (const std::string text = SerializeSettings(view.input); text != stored_text) {
    RedisBatch batch;
    batch.Add({"HSET", layout::kSettingsKey, StoreRecord::kInput, text});
    RETURN_IF_ERROR(client_.Run(batch, cancelled).status());
  }

  const std::vector<std::string>& topics = options_.engine.kafka.topics;
  if (topics.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(offer(StoreRecord::kTopic, topics.front()));
  return offer(StoreRecord::kGroup, group);
}

absl::Status StoreWatch::CheckSettings(const StoreRecord& record) const {
  constexpr auto kUnfit = absl::StatusCode::kFailedPrecondition;
  if (const std::string format = record.setting(StoreRecord::kFormat);
      format != std::to_string(layout::kFormat)) {
    return Error(kUnfit,
                 "the store has a graph in format {}, and this release reads format {}; use the "
                 "release that wrote it, or an empty store",
                 Quoted(format), layout::kFormat);
  }
  ASSIGN_OR_RETURN(const InputOptions stored, ParseSettings(record.setting(StoreRecord::kInput)));
  RETURN_IF_ERROR(ResumeSettings(stored, {.edges = mode_}, /*state_has_keys=*/false).status());

  const KafkaSourceOptions& kafka = options_.engine.kafka;
  if (kafka.topics.empty()) return absl::OkStatus();
  if (const std::string topic = record.setting(StoreRecord::kTopic);
      !topic.empty() && std::ranges::count(kafka.topics, topic) == 0) {
    return Error(kUnfit,
                 "the store is fed from Kafka topic {}, which all of its writers must read; add it "
                 "with --topic, or use an empty store",
                 Quoted(topic));
  }
  const std::string given = GivenGroup(kafka);
  if (const std::string group = record.setting(StoreRecord::kGroup);
      !group.empty() && !given.empty() && given != group) {
    return Error(kUnfit,
                 "the store's writers are the consumer group {}; leave out --kafka group.id, or "
                 "use an empty store",
                 Quoted(group));
  }
  return absl::OkStatus();
}

}  // namespace linkcast
