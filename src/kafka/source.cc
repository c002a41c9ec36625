#include "kafka/source.h"

#include <spdlog/spdlog.h>
#include <xxhash.h>

#include <algorithm>
#include <chrono>
#include <future>
#include <iterator>
#include <thread>
#include <utility>

#include "base/free_memory.h"
#include "base/mutex.h"
#include "base/text.h"
#include "kafka/cluster_watcher.h"
#include "kafka/dead_letters.h"
#include "kafka/fetcher.h"
#include "kafka/merge.h"
#include "kafka/progress.h"
#include "kafka/topic_reader.h"

namespace linkcast {
namespace {

using std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr size_t kFullBatch = 16'384;  // Messages or events.
// Free memory goes back to the system when at least so much has been read, and so little is left.
constexpr size_t kReadBetweenReturns = 50'000;
constexpr uint64_t kSmallLag = 1000;
// The longest sleep, after which the thread looks for a stop and for the end of a pause.
constexpr auto kIdleWait = 50ms;

KafkaProperties DefaultProperties() {
  return {{"check.crcs", "true"},
          // While the broker holds a fetch for idle partitions, a busy one cannot be refilled.
          {"fetch.wait.max.ms", "20"},
          {"reconnect.backoff.max.ms", "2000"}};
}

// With any other value, messages could be skipped in silence.
KafkaProperties FixedProperties() {
  return {{"auto.offset.reset", "error"},
          {"enable.partition.eof", "true"},
          {"enable.auto.commit", "false"},
          // Otherwise a fetch from a deleted topic goes quiet instead of failing.
          {"topic.metadata.propagation.max.ms", "0"},
          {"enable.auto.offset.store", "false"}};
}

uint64_t Fingerprint(const Fetched& message) {
  const uint64_t key =
      XXH3_64bits_withSeed(message.key.data(), message.key.size(), message.time_ms);
  return XXH3_64bits_withSeed(message.payload.data(), message.payload.size(), key);
}

KafkaPosition WithoutAcceptedFlaws(KafkaPosition position, const KafkaSourceOptions& options,
                                   const InputOptions& input) {
  std::erase_if(position.flaws, [&](const Flaw& flaw) {
    return flaw.kind == Flaw::kRejectedTruncate ? input.on_truncate == TruncatePolicy::kIgnore
                                                : options.accept_gap;
  });
  return position;
}

}  // namespace

class KafkaSource::Consumer {
 public:
  Consumer(KafkaSourceOptions options, const InputOptions& input, KafkaPosition position,
           DeadLetters dead_letters, EventSink& sink)
      : options_(std::move(options)),
        sink_(sink),
        dead_letters_(std::move(dead_letters)),
        progress_(options_, WithoutAcceptedFlaws(position, options_, input)),
        applied_position_{progress_.position().offsets, std::move(position.flaws)} {
    for (const std::string& topic : options_.topics) {
      const bool first = topic == progress_.position().offsets.front().topic;
      readers_.emplace_back(topic, input, first ? "" : topic, dead_letters_);
    }
    for (const std::string& topic : options_.blocks_topics) {
      readers_.emplace_back(topic, ForBlocks(input), topic, dead_letters_);
    }
    status_ = NextStatus();
  }

  absl::Status Start() {
    ASSIGN_OR_RETURN(watcher_, ClusterWatcher::Start(options_, wakeup_));
    thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
    return absl::OkStatus();
  }

  KafkaStatus Status() const {
    const MutexLock lock(mutex_);
    return status_;
  }

  void Stop() { thread_ = {}; }

 private:
  // One fetch, and the merge of its lanes.
  struct Fetch {
    std::vector<PartitionId> partitions;  // By lane.
    std::unique_ptr<Fetcher> fetcher;
    Merge merge;
    std::optional<SteadyTime> proposed;  // When the next round was, if it has been.
    // The rest of a run that waits for the schema registry. It points into the merge, which must
    // not be read on meanwhile.
    std::optional<Merge::Run> held;
  };

  void Run(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      const bool paused = sink_.IsFull();
      was_paused_ = was_paused_ || (paused && !progress_.stopped());
      needs_room_ = needs_room_ && paused;
      const std::optional<ClusterView> view = watcher_->TakeView();
      if (view) Observe(*view);
      const size_t read = ReadBatch(paused);
      const bool full = read >= kFullBatch;
      AskForRound();
      ReturnQueueMemory(read);
      if (view || read > 0) Apply(/*more_waiting=*/full);
      if (!full) wakeup_.Wait(kIdleWait);
    }
    Apply(/*more_waiting=*/false);
    watcher_->Commit(progress_.OffsetsToCommit());
  }

  void Observe(const ClusterView& view) {
    connected_ = view.unreachable.empty();
    if (view.whole && fetch_ != nullptr) {
      fetch_->fetcher->ServeCallbacks();
      for (size_t lane = 0; lane < fetch_->partitions.size(); ++lane) {
        progress_.SetHighWatermark(fetch_->partitions[lane], fetch_->fetcher->HighWatermark(lane));
      }
    }
    if (!progress_.Observe(view)) EndFetch();
    if (fetch_ == nullptr && !needs_room_ && view.whole && view.asked > fetch_ended_) {
      StartFetch(progress_.Plan(view));
    }
    if (fetch_ != nullptr) PassOnEnds(*fetch_, view.asked);
    if (view.whole) watcher_->Commit(progress_.OffsetsToCommit());
  }

  void StartFetch(const FetchPlan& plan) {
    start_error_.clear();
    if (plan.lanes.empty()) return;
    std::vector<PartitionId> partitions;
    std::vector<FetchStart> fetch_starts;
    std::vector<Merge::Start> merge_starts;
    for (const auto& [id, start] : plan.lanes) {
      const PartitionOffset& offset = progress_.offset(id);
      partitions.push_back(id);
      fetch_starts.push_back({offset.topic, offset.partition, start});
      merge_starts.push_back({start, offset.next});
    }
    absl::StatusOr<std::unique_ptr<Fetcher>> fetcher =
        Fetcher::Start(options_, fetch_starts, plan.queue_limit, wakeup_);
    if (!fetcher.ok()) {
      start_error_ = Message(fetcher.status());
      progress_.EndFetch();
      return;
    }
    Merge merge(**fetcher, merge_starts);
    fetch_ = std::make_unique<Fetch>(
        Fetch{std::move(partitions), *std::move(fetcher), std::move(merge)});
  }

  void EndFetch() {
    if (fetch_ == nullptr) return;
    fetch_ended_ = steady_clock::now();
    progress_.EndFetch();
    fetch_.reset();
  }

  // A backlog fills librdkafka's queues with hundreds of megabytes, all free once it has been read.
  void ReturnQueueMemory(size_t read) {
    read_since_return_ += read;
    if (read_since_return_ < kReadBetweenReturns || progress_.Lag() > kSmallLag) return;
    read_since_return_ = 0;
    ReturnFreeMemory();
  }

  void AskForRound() {
    if (fetch_ == nullptr || fetch_->proposed || !fetch_->merge.WantsRound()) return;
    fetch_->merge.Propose();
    fetch_->proposed = watcher_->AskForEnds();
  }

  // Tells the merge of the view that was just observed.
  void PassOnEnds(Fetch& fetch, SteadyTime asked) {
    for (size_t lane = 0; lane < fetch.partitions.size(); ++lane) {
      if (const std::optional<int64_t> end = progress_.End(fetch.partitions[lane])) {
        fetch.merge.SetEnd(lane, *end);
      } else if (progress_.IsPassedOver(fetch.partitions[lane])) {
        fetch.merge.PassOver(lane);
      }
    }
    if (fetch.proposed && asked >= *fetch.proposed && !progress_.IsHeldBack()) {
      fetch.merge.BeginRound();
      fetch.proposed.reset();
    }
  }

  // Decodes what is next in order, up to a full batch. Returns the number of things read, or of
  // events if that is more.
  size_t ReadBatch(bool paused) {
    if (fetch_ == nullptr) return 0;
    size_t read = 0;
    const std::optional<Merge::Run> held = std::exchange(fetch_->held, std::nullopt);
    if (!held || ReadRun(*held, paused, read)) {
      fetch_->merge.Poll();
      while (std::max(read, batch_.size()) < kFullBatch) {
        const std::optional<Merge::Run> run = fetch_->merge.Next();
        if (!run || !ReadRun(*run, paused, read)) break;
      }
    }
    return std::max(read, batch_.size());
  }

  // Adds what it has read to `read`. False if the fetch has ended, or some of the run is held.
  bool ReadRun(const Merge::Run& run, bool paused, size_t& read) {
    const PartitionId id = fetch_->partitions[run.lane];
    const bool goes_on =
        run.is_notice ? ReadNotice(id, run.items.front()) : ReadMessages(id, run, paused);
    read += run.items.size() - (fetch_->held ? fetch_->held->items.size() : 0);
    if (!goes_on) EndFetch();
    return goes_on && !fetch_->held;
  }

  // False if the fetch has to end. At the memory limit that is at the first addition, so that
  // removals before it can make room.
  bool ReadMessages(PartitionId id, const Merge::Run& run, bool paused) {
    TopicReader& reader = readers_[id.topic];
    const std::span<const Fetched> messages = run.items;
    size_t count = paused ? reader.CountWithoutAdditions(messages) : messages.size();
    needs_room_ = count < messages.size() && !reader.is_waiting();
    if (count > 0) count = reader.Read(id.number, messages.first(count), batch_);
    if (count > 0) {
      progress_.ReadUpTo(id, messages[count - 1].offset, Fingerprint(messages[count - 1]));
    }
    if (count < messages.size()) fetch_->held = {run.lane, messages.subspan(count)};
    return !needs_room_;
  }

  // False if the fetch has to end.
  bool ReadNotice(PartitionId id, const Fetched& notice) {
    if (notice.kind == Fetched::kMessage) {
      readers_[id.topic].Recall(notice);
      return progress_.IsSameTopic(id, notice.offset, Fingerprint(notice));
    }
    if (notice.kind == Fetched::kEnd) {
      progress_.ReachedEnd(id, notice.offset);
    } else {
      // librdkafka would go on past a batch that it cannot read. The next fetch tries it again.
      progress_.FetchFailed(id, notice.payload);
    }
    return true;
  }

  // Applies the batch, then shows the status that it leads to. With a backlog that happens on
  // another core, while this thread decodes the next batch.
  void Apply(bool more_waiting) {
    // Before the offsets move on, so that a crash can repeat a letter but not lose one.
    dead_letters_.Flush();
    for (TopicReader& reader : readers_) {
      reader.LogFindings();
      if (const std::optional<Flaw>& flaw = reader.flaw()) progress_.AddFlaw(*flaw);
    }
    if (applying_.valid()) applying_.get();
    const bool changed = progress_.position() != applied_position_ || !batch_.empty();
    applied_position_ = progress_.position();
    std::swap(batch_, applied_batch_);
    batch_.Clear();
    const bool catching_up = !caught_up_;
    auto work = [this, changed, catching_up, status = NextStatus()]() mutable {
      if (changed) sink_.Apply(applied_batch_, applied_position_, catching_up);
      const MutexLock lock(mutex_);
      if (status.caught_up && !status_.caught_up) spdlog::info("caught up with Kafka");
      status_ = std::move(status);
    };
    if (more_waiting) {
      applying_ = std::async(std::move(work));
    } else {
      work();
    }
  }

  KafkaStatus NextStatus() {
    caught_up_ = caught_up_ || progress_.CaughtUp();
    KafkaStatus status{.caught_up = caught_up_,
                       .ready = caught_up_ || was_paused_,
                       .connected = connected_,
                       .gap = progress_.stopped(),
                       .lag = progress_.Lag(),
                       .problems = progress_.Problems()};
    for (const std::string& problem : {start_error_, dead_letters_.problem()}) {
      if (!problem.empty()) status.problems.push_back(problem);
    }
    for (const TopicReader& reader : readers_) {
      std::ranges::move(reader.Problems(), std::back_inserter(status.problems));
    }
    return status;
  }

  const KafkaSourceOptions options_;
  EventSink& sink_;
  DeadLetters dead_letters_;
  Wakeup wakeup_;
  std::unique_ptr<ClusterWatcher> watcher_;
  Progress progress_;
  std::vector<TopicReader> readers_;  // In the order of options_.AllTopics().
  EventBatch batch_;

  // `applying_` has these two while it is valid.
  KafkaPosition applied_position_;
  EventBatch applied_batch_;
  std::future<void> applying_;

  std::unique_ptr<Fetch> fetch_;
  SteadyTime fetch_ended_;
  std::string start_error_;
  size_t read_since_return_ = 0;
  bool connected_ = false;
  bool caught_up_ = false;
  bool was_paused_ = false;  // By the memory limit, now or earlier.
  bool needs_room_ = false;  // It is paused, and the next message adds to the graph.

  mutable Mutex mutex_;
  KafkaStatus status_ ABSL_GUARDED_BY(mutex_);
  std::jthread thread_;
};

KafkaProperties ConsumerProperties(const KafkaProperties& given) {
  KafkaProperties all = DefaultProperties();
  all.insert(all.end(), given.begin(), given.end());
  for (const auto& fixed : FixedProperties()) {
    const auto set = std::ranges::find(given, fixed.first, &KafkaProperties::value_type::first);
    if (set != given.end() && set->second != fixed.second) {
      spdlog::warn("ignoring --kafka {}: linkcast needs its own value", fixed.first);
    }
    all.push_back(fixed);
  }
  return all;
}

absl::Status CheckTopicName(std::string_view flag, const std::string& topic) {
  constexpr std::string_view kAllowed =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";
  if (topic.empty() || topic.size() > 249 || topic.find_first_not_of(kAllowed) != topic.npos) {
    return InvalidArgument("{} {} is not a Kafka topic name: use up to 249 letters, digits and ._-",
                           flag, Quoted(topic));
  }
  return absl::OkStatus();
}

absl::Status CheckSourceOptions(const KafkaSourceOptions& options) {
  if (options.brokers.empty()) return InvalidArgument("--topic needs --brokers");
  const std::vector<std::string> topics = options.AllTopics();
  for (size_t i = 0; i < topics.size(); ++i) {
    const std::string_view flag = i < options.topics.size() ? "--topic" : "--blocks-topic";
    RETURN_IF_ERROR(CheckTopicName(flag, topics[i]));
    if (std::ranges::count(topics, topics[i]) > 1) {
      return InvalidArgument("{} {} is given twice", flag, Quoted(topics[i]));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<KafkaSource>> KafkaSource::Start(
    KafkaSourceOptions options, const InputOptions& input, KafkaPosition position,
    std::string dead_letter_path, size_t dead_letter_bytes, EventSink& sink) {
  RETURN_IF_ERROR(CheckSourceOptions(options));
  RETURN_IF_ERROR(CheckTopicInput(input));
  options.properties = ConsumerProperties(options.properties);
  auto consumer =
      std::make_unique<Consumer>(std::move(options), input, std::move(position),
                                 DeadLetters(std::move(dead_letter_path), dead_letter_bytes), sink);
  RETURN_IF_ERROR(consumer->Start());
  return std::unique_ptr<KafkaSource>(new KafkaSource(std::move(consumer)));
}

KafkaSource::KafkaSource(std::unique_ptr<Consumer> consumer) : consumer_(std::move(consumer)) {}
KafkaSource::~KafkaSource() = default;

KafkaStatus KafkaSource::Status() const { return consumer_->Status(); }
void KafkaSource::Stop() { consumer_->Stop(); }

}  // namespace linkcast
