#include "kafka/source.h"

#include <spdlog/spdlog.h>
#include <xxhash.h>

#include <algorithm>
#include <chrono>
#include <future>
#include <mutex>
#include <thread>
#include <utility>

#include "base/text.h"
#include "decode/decoder.h"
#include "kafka/cluster_watcher.h"
#include "kafka/dead_letters.h"
#include "kafka/fetcher.h"
#include "kafka/progress.h"

namespace linkcast {
namespace {

using std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr size_t kFullBatch = 16'384;  // Messages or events.
// Each version costs readers cache misses, so a trickle of messages is gathered for this long.
constexpr auto kPublishInterval = 1ms;
constexpr auto kIdleWait = 50ms;

KafkaProperties DefaultProperties() {
  return {
      {"check.crcs", "true"}, {"fetch.wait.max.ms", "100"}, {"reconnect.backoff.max.ms", "2000"}};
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

std::string_view View(const void* bytes, size_t size) {
  return {static_cast<const char*>(bytes), size};
}

uint64_t Fingerprint(const rd_kafka_message_t& message) {
  const uint64_t key = XXH3_64bits_withSeed(message.key, message.key_len,
                                            rd_kafka_message_timestamp(&message, nullptr));
  return XXH3_64bits_withSeed(message.payload, message.len, key);
}

}  // namespace

class KafkaSource::Consumer {
 public:
  Consumer(KafkaSourceOptions options, const InputOptions& input, KafkaPosition position,
           DeadLetters dead_letters, EventSink& sink, std::unique_ptr<ClusterWatcher> watcher)
      : options_(std::move(options)),
        sink_(sink),
        dead_letters_(std::move(dead_letters)),
        watcher_(std::move(watcher)),
        progress_(options_, std::move(position.offsets)),
        applied_offsets_(progress_.offsets()) {
    for (const std::string& topic : options_.topics) {
      const bool first = topic == progress_.offsets().front().topic;
      readers_.push_back({.decoder = Decoder(input), .key_scope = first ? "" : topic});
    }
    thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
  }

  KafkaStatus Status() const {
    const std::lock_guard lock(mutex_);
    return status_;
  }

  void Stop() { thread_ = {}; }

 private:
  using Messages = std::span<rd_kafka_message_t* const>;
  struct Reader {
    Decoder decoder;
    std::string key_scope;
    std::string hint;
    std::string truncated;  // Stays a problem, since the graph keeps the table's edges.
  };

  void Run(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      const bool paused = sink_.IsFull();
      held_back_ = held_back_ || (paused && !progress_.stopped());
      if (paused) EndFetch();
      if (const std::optional<ClusterView> view = watcher_->TakeView()) Follow(*view, paused);
      if (fetcher_ != nullptr) {
        Consume();
      } else {
        std::this_thread::sleep_for(paused ? kIdleWait : kIdleWait / 5);
      }
    }
    Apply(/*more_waiting=*/false);
    watcher_->Commit(progress_.OffsetsToCommit());
  }

  void Follow(const ClusterView& view, bool paused) {
    connected_ = view.unreachable.empty();
    if (!progress_.Observe(view)) EndFetch();
    if (fetcher_ == nullptr && !paused && !progress_.stopped() && view.asked > fetch_ended_) {
      StartFetch(progress_.Plan(view));
    }
    if (fetcher_ != nullptr) rd_kafka_poll(fetcher_->client().handle(), 0);
    watcher_->Commit(progress_.OffsetsToCommit());
    Apply(/*more_waiting=*/false);
  }

  void StartFetch(const std::vector<PartitionOffset>& starts) {
    start_error_.clear();
    if (starts.empty()) return;
    absl::StatusOr<std::unique_ptr<Fetcher>> fetcher = Fetcher::Start(options_, starts);
    if (fetcher.ok()) {
      fetcher_ = *std::move(fetcher);
    } else {
      start_error_ = Message(fetcher.status());
      progress_.EndFetch();
    }
  }

  void EndFetch() {
    if (fetcher_ == nullptr) return;
    fetch_ended_ = steady_clock::now();
    progress_.EndFetch();
    fetcher_.reset();
  }

  // Applies what has arrived as one batch.
  void Consume() {
    Messages messages = fetcher_->Take(kIdleWait);
    if (messages.empty()) return;
    const SteadyTime began = steady_clock::now();
    bool sound = true;
    bool full = false;
    for (size_t taken = 0; !messages.empty(); messages = fetcher_->Take(0ms)) {
      taken += messages.size();
      while (sound && !messages.empty()) sound = ReadRun(messages);
      full = std::max(taken, batch_.size()) >= kFullBatch;
      if (full || !sound) break;
    }
    Apply(/*more_waiting=*/full);
    if (!sound) EndFetch();
    std::this_thread::sleep_until(began + kPublishInterval);
  }

  // Reads the leading messages that share a partition. False if the fetch has to end.
  bool ReadRun(Messages& messages) {
    const rd_kafka_message_t& first = *messages.front();
    const auto name = std::ranges::find(options_.topics,
                                        first.rkt != nullptr ? rd_kafka_topic_name(first.rkt) : "");
    if (name == options_.topics.end()) return false;
    Reader& reader = readers_[name - options_.topics.begin()];
    Progress::Topic& topic = progress_.topics()[name - options_.topics.begin()];
    if (static_cast<size_t>(first.partition) >= topic.partitions.size()) return false;
    Progress::Partition& partition = topic.partitions[first.partition];
    PartitionOffset& offset = progress_.offset(partition);

    if (first.err != RD_KAFKA_RESP_ERR_NO_ERROR || first.offset < offset.next) {
      messages = messages.subspan(1);
      return first.err != RD_KAFKA_RESP_ERR_NO_ERROR ? ReadNotice(first, topic, partition)
                                                     : IsSameTopic(first, topic, offset);
    }
    const rd_kafka_message_t* last = nullptr;
    for (; !messages.empty(); messages = messages.subspan(1)) {
      const rd_kafka_message_t& message = *messages.front();
      if (message.partition != first.partition || message.rkt != first.rkt ||
          message.err != RD_KAFKA_RESP_ERR_NO_ERROR || message.offset < offset.next) {
        break;
      }
      Decode(message, topic.name, reader);
      offset.next = message.offset + 1;
      last = &message;
    }
    if (const std::optional<std::string> fields = reader.decoder.TakeDescription()) {
      spdlog::info("Kafka topic {}: {}", Quoted(topic.name), *fields);
    }
    offset.last = last->offset;
    offset.last_hash = Fingerprint(*last);
    partition.caught_up |= offset.next >= partition.end_at_start;
    partition.fetch_error.clear();
    return true;
  }

  void Decode(const rd_kafka_message_t& message, const std::string& topic, Reader& reader) {
    const RawMessage raw{.payload = View(message.payload, message.len),
                         .key = View(message.key, message.key_len),
                         .tombstone = message.payload == nullptr,
                         .key_scope = reader.key_scope};
    const absl::Status decoded = reader.decoder.Decode(raw, batch_);
    if (decoded.ok()) [[likely]] {
      reader.hint.clear();
      return;
    }
    dead_letters_.Add({topic, message.partition, message.offset, Message(decoded), raw});
    if (absl::IsFailedPrecondition(decoded)) {
      reader.truncated = fmt::format(
          "Kafka topic {}: its table was truncated at offset {} of partition {}, and the graph "
          "keeps the old edges. To drop them, rebuild with --on-truncate clear and an empty "
          "--state folder; to keep them, restart with --on-truncate ignore",
          Quoted(topic), message.offset, message.partition);
    }
    if (const std::optional<std::string> hint = reader.decoder.TakeHint()) {
      reader.hint = fmt::format("Kafka topic {}: {}", Quoted(topic), *hint);
    }
  }

  bool ReadNotice(const rd_kafka_message_t& notice, const Progress::Topic& topic,
                  Progress::Partition& partition) {
    PartitionOffset& offset = progress_.offset(partition);
    if (notice.err == RD_KAFKA_RESP_ERR__PARTITION_EOF) {
      // Transaction markers and aborted messages take offsets but are never delivered.
      offset.next = std::max(offset.next, notice.offset);
      partition.caught_up = true;
      partition.fetch_error.clear();
      return true;
    }
    // librdkafka would go on past a batch that it cannot read. We try it again instead.
    partition.fetch_error = fmt::format(
        "cannot fetch Kafka topic {} partition {} at offset {} ({}); retrying", Quoted(topic.name),
        notice.partition, offset.next, fetcher_->client().Redact(rd_kafka_message_errstr(&notice)));
    return false;
  }

  // For a message before the next offset: only the last one applied may be there, unchanged.
  bool IsSameTopic(const rd_kafka_message_t& message, Progress::Topic& topic,
                   const PartitionOffset& offset) {
    if (message.offset < offset.last) return true;
    if (message.offset == offset.last && Fingerprint(message) == offset.last_hash) return true;
    progress_.Recreated(topic, fmt::format("partition {} holds another message at offset {} now",
                                           message.partition, message.offset));
    return false;
  }

  // Applies the batch, then shows the status that it leads to. With a backlog that happens on
  // another core, while this thread decodes the next batch.
  void Apply(bool more_waiting) {
    // Before the offsets move on, so that a crash can repeat a letter but not lose one.
    dead_letters_.Flush();
    if (applying_.valid()) applying_.get();
    const bool changed = progress_.offsets() != applied_offsets_ || !batch_.empty();
    applied_offsets_ = progress_.offsets();
    std::swap(batch_, applied_batch_);
    batch_.Clear();
    const bool are_new = caught_up_;
    auto work = [this, changed, are_new, status = NextStatus()]() mutable {
      if (changed) sink_.Apply(applied_batch_, {applied_offsets_}, !are_new);
      const std::lock_guard lock(mutex_);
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
    KafkaStatus status{caught_up_,          caught_up_ || held_back_, connected_,
                       progress_.stopped(), progress_.Lag(),          progress_.Problems()};
    const auto add = [&](const std::string& problem) {
      if (!problem.empty()) status.problems.push_back(problem);
    };
    add(start_error_);
    add(dead_letters_.problem());
    for (const Reader& reader : readers_) {
      add(reader.hint);
      add(reader.truncated);
    }
    return status;
  }

  const KafkaSourceOptions options_;
  EventSink& sink_;
  DeadLetters dead_letters_;
  std::unique_ptr<ClusterWatcher> watcher_;
  Progress progress_;
  std::vector<Reader> readers_;  // One a topic.
  EventBatch batch_;

  // `applying_` has these two while it is valid.
  std::vector<PartitionOffset> applied_offsets_;
  EventBatch applied_batch_;
  std::future<void> applying_;

  std::unique_ptr<Fetcher> fetcher_;
  SteadyTime fetch_ended_;
  std::string start_error_;
  bool connected_ = false;
  bool caught_up_ = false;
  bool held_back_ = false;  // By the memory limit, now or earlier.

  mutable std::mutex mutex_;
  KafkaStatus status_;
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

absl::Status CheckSourceOptions(const KafkaSourceOptions& options) {
  if (options.brokers.empty()) return InvalidArgument("--topic needs --brokers");
  for (const std::string& topic : options.topics) {
    constexpr std::string_view kAllowed =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";
    if (topic.empty() || topic.size() > 249 || topic.find_first_not_of(kAllowed) != topic.npos) {
      return InvalidArgument(
          "--topic {} is not a Kafka topic name: use up to 249 letters, digits and ._- and repeat "
          "the flag for several topics",
          Quoted(topic));
    }
    if (std::ranges::count(options.topics, topic) > 1) {
      return InvalidArgument("--topic {} is given twice", Quoted(topic));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<KafkaSource>> KafkaSource::Start(
    KafkaSourceOptions options, const InputOptions& input, KafkaPosition position,
    std::string dead_letter_path, size_t dead_letter_bytes, EventSink& sink) {
  RETURN_IF_ERROR(CheckSourceOptions(options));
  options.properties = ConsumerProperties(options.properties);
  ASSIGN_OR_RETURN(auto watcher, ClusterWatcher::Start(options));
  return std::unique_ptr<KafkaSource>(new KafkaSource(std::make_unique<Consumer>(
      std::move(options), input, std::move(position),
      DeadLetters(std::move(dead_letter_path), dead_letter_bytes), sink, std::move(watcher))));
}

KafkaSource::KafkaSource(std::unique_ptr<Consumer> consumer) : consumer_(std::move(consumer)) {}
KafkaSource::~KafkaSource() = default;

KafkaStatus KafkaSource::Status() const { return consumer_->Status(); }
void KafkaSource::Stop() { consumer_->Stop(); }

}  // namespace linkcast
