#include "service/engine.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

#include "base/text.h"
#include "kafka/source.h"

namespace linkcast {
namespace {

using std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr std::chrono::milliseconds kSnapshotRetry = 30s;
constexpr std::chrono::milliseconds kReportInterval = 100ms;

// Calls `work` after each pause, the next of which it returns.
std::jthread Repeat(std::chrono::milliseconds pause,
                    std::function<std::chrono::milliseconds(const std::stop_token&)> work) {
  return std::jthread([pause, work = std::move(work)](const std::stop_token& stop) mutable {
    std::mutex mutex;
    std::condition_variable_any stopped;
    std::unique_lock lock(mutex);
    while (!stopped.wait_for(lock, stop, pause, [&] { return stop.stop_requested(); })) {
      pause = work(stop);
    }
  });
}

class StoreSink final : public EventSink {
 public:
  explicit StoreSink(GraphStore& store) : store_(store) {}

  void Apply(const EventBatch& batch, const KafkaPosition& position, bool catching_up) override {
    store_.ApplyConsumed(batch, SerializePosition(position), catching_up);
  }
  bool IsFull() override { return store_.AtMemoryLimit(); }

 private:
  GraphStore& store_;
};

// Sets `input` to the options that the state goes on with.
absl::StatusOr<std::unique_ptr<GraphStore>> OpenStore(const EngineOptions& options,
                                                      Attachments attachments,
                                                      InputOptions& input) {
  input = LastingInput(options);
  StoreOptions wanted{.dir = options.state_dir,
                      .edges = input.edges,
                      .settings = SerializeSettings(input),
                      .attachments = std::move(attachments),
                      .memory_limit_bytes = options.memory_limit_bytes,
                      .other_bytes = options.other_bytes};
  wanted.resume = [&](std::string_view settings, bool has_keys) -> absl::StatusOr<std::string> {
    ASSIGN_OR_RETURN(const InputOptions stored, ParseSettings(settings));
    ASSIGN_OR_RETURN(input, ResumeSettings(stored, input, has_keys));
    return SerializeSettings(input);
  };
  bool loaded = false;
  if (!options.load_file.empty()) {
    wanted.seed = [&](const std::function<void(const EventBatch&)>& apply) {
      loaded = true;
      return ReadLoadFile(options, [&](const EventBatch& batch) {
        apply(batch);
        return absl::OkStatus();
      });
    };
  }
  const auto began = steady_clock::now();
  ASSIGN_OR_RETURN(auto store, GraphStore::Open(std::move(wanted)));

  for (const std::string& warning : store->warnings()) spdlog::warn("{}", warning);
  if (!options.load_file.empty() && !loaded) {
    spdlog::warn("not loading {}: --load seeds an empty state only, and {} is not empty",
                 Printable(options.load_file), Printable(options.state_dir));
  }
  if (options.kafka.topics.empty() && !store->SourcePosition().empty()) {
    spdlog::warn(
        "this state came from Kafka and no --topic is given: events ingested now will set it apart "
        "from its replicas");
    store->SnapshotAgain().IgnoreError();  // A failure shows in the status, and is tried again.
  }
  const GraphPtr graph = store->Pin();
  spdlog::info("{}: {} nodes, {} edges, version {} ({:.2f} s)",
               options.state_dir.empty() ? "keeping nothing on disk"
                                         : "state folder " + Printable(options.state_dir),
               graph->node_count(), graph->edge_count(), graph->version(),
               std::chrono::duration<double>(steady_clock::now() - began).count());
  return store;
}

void AddStoreStatus(const StoreStatus& store, size_t memory_limit, EngineStatus& status) {
  status.counts = store.counts;
  status.memory_bytes = store.memory_bytes;
  status.paused = store.at_memory_limit;
  status.snapshots_written = store.snapshots_written;
  status.snapshots_failed = store.snapshots_failed;
  status.log_failures = store.log_failures;
  status.disk_trouble = !store.snapshot.ok() || !store.log.ok();
  if (store.snapshot_time_ms != 0) status.last_snapshot.emplace(store.snapshot_time_ms * 1ms);
  if (status.paused) {
    status.problems.push_back(
        fmt::format("ingest is paused: the graph is at its memory limit of {} bytes. Queries go "
                    "on; restart with a higher --memory-limit",
                    memory_limit));
  }
  if (!store.snapshot.ok()) {
    status.problems.push_back(
        fmt::format("the latest snapshot failed ({}); the earlier state is intact. Check the disk",
                    Message(store.snapshot)));
  }
  if (!store.log.ok()) {
    status.problems.push_back(
        fmt::format("the latest Ingest was refused: the log cannot be written ({}). Check the disk",
                    Message(store.log)));
  }
}

// The small parts go first, since nothing else holds them, and the graph may take too long.
absl::Status SaveAtStop(GraphStore& store, steady_clock::time_point deadline) {
  absl::Status saved = store.SaveSmallParts();
  const absl::Status whole = store.Snapshot([&] { return steady_clock::now() > deadline; });
  if (absl::IsCancelled(whole)) {
    spdlog::warn(
        "there was no time for a last snapshot. No event is lost, but the next start has more to "
        "replay; a longer --shutdown-timeout avoids that");
  } else {
    saved = whole;
  }
  if (saved.ok()) return saved;
  return Error(saved.code(), "the last snapshot was not written: {}", Message(saved));
}

}  // namespace

InputOptions LastingInput(const EngineOptions& options) {
  InputOptions input = options.input;
  if (options.kafka.topics.empty()) {
    // These then describe the --load file alone, and must not bind a topic that is named later.
    input.format = Format::kAuto;
    input.op_field = input.time_field = input.time_format = "";
    input.where.clear();
    input.blocks = false;
  }
  return input;
}

absl::Status ReadLoadFile(const EngineOptions& options, const BatchSink& sink) {
  InputOptions of_file = options.input;
  of_file.any_format = true;
  return ReadEvents(options.load_file, of_file, sink,
                    {.note = [](std::string_view line) { spdlog::info("{}", line); },
                     .warn = [](std::string_view line) { spdlog::warn("{}", line); }});
}

void LogProblemChanges(std::vector<std::string> now, std::vector<std::string>& before) {
  for (const std::string& problem : now) {
    if (std::ranges::find(before, problem) == before.end()) spdlog::error("{}", problem);
  }
  if (now.empty() && !before.empty()) spdlog::info("ingest and storage are in order again");
  before = std::move(now);
}

struct Engine::Parts {
  size_t memory_limit = 0;
  InputOptions input;
  std::unique_ptr<GraphStore> store;
  std::optional<StoreSink> sink;
  std::unique_ptr<KafkaSource> kafka;  // Null if it is not the source.
  std::vector<std::string> logged_problems;
  std::jthread snapshots;
  std::jthread reporter;
  std::once_flag stop_once;
  absl::Status stopped;
};

absl::StatusOr<std::unique_ptr<Engine>> Engine::Open(EngineOptions options,
                                                     Attachments attachments) {
  const bool from_kafka = !options.kafka.topics.empty();
  if (from_kafka) RETURN_IF_ERROR(CheckSourceOptions(options.kafka));
  auto parts = std::make_unique<Parts>();
  parts->memory_limit = options.memory_limit_bytes;
  ASSIGN_OR_RETURN(parts->store, OpenStore(options, std::move(attachments), parts->input));
  GraphStore& store = *parts->store;
  if (from_kafka) {
    ASSIGN_OR_RETURN(KafkaPosition position, ParsePosition(store.SourcePosition()));
    ASSIGN_OR_RETURN(parts->kafka,
                     KafkaSource::Start(
                         std::move(options.kafka), parts->input, std::move(position),
                         options.state_dir.empty() ? "" : options.state_dir + "/dead-letters.jsonl",
                         options.dead_letter_bytes, parts->sink.emplace(store)));
  }
  if (const auto interval = options.snapshot_interval; interval > 0ms) {
    parts->snapshots = Repeat(interval, [&store, interval](const std::stop_token& stop) {
      const bool written = store.Snapshot([&] { return stop.stop_requested(); }).ok();
      return written ? interval : std::min(interval, kSnapshotRetry);
    });
  }
  std::unique_ptr<Engine> engine(new Engine(std::move(parts)));
  engine->parts_->reporter = Repeat(0ms, [&self = *engine](const std::stop_token& /*stop*/) {
    self.parts_->store->AtMemoryLimit();  // Ends a pause that no Ingest() comes to test.
    LogProblemChanges(self.Status().problems, self.parts_->logged_problems);
    return kReportInterval;
  });
  return engine;
}

Engine::Engine(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Engine::~Engine() { Stop(steady_clock::time_point::max()).IgnoreError(); }

const InputOptions& Engine::input() const { return parts_->input; }

GraphPtr Engine::Pin() const { return parts_->store->Pin(); }

EngineStatus Engine::Status() const {
  EngineStatus status{.ready = true, .whole = true};
  // Kafka first, so that the counts are never older than `ready` and the lag.
  if (parts_->kafka != nullptr) {
    KafkaStatus kafka = parts_->kafka->Status();
    status.ready = kafka.ready;
    status.whole = kafka.caught_up && !kafka.gap;
    status.problems = std::move(kafka.problems);
    status.kafka_source = true;
    status.kafka_connected = kafka.connected;
    status.kafka_gap = kafka.gap;
    status.kafka_lag = kafka.lag;
  }
  AddStoreStatus(parts_->store->Status(), parts_->memory_limit, status);
  return status;
}

absl::StatusOr<IngestResult> Engine::Ingest(std::span<const Event> events, EventCounts skipped) {
  if (parts_->kafka != nullptr) {
    return absl::FailedPreconditionError(
        "Kafka is this daemon's source, so Ingest is refused to keep replicas alike; produce the "
        "events to the topic, as `linkcast send --brokers LIST --topic NAME` does");
  }
  return parts_->store->Ingest(events, skipped);
}

absl::Status Engine::Stop(steady_clock::time_point deadline) {
  Parts& parts = *parts_;
  std::call_once(parts.stop_once, [&] {
    parts.snapshots.request_stop();
    parts.reporter = {};
    if (parts.kafka != nullptr) parts.kafka->Stop();
    parts.store->Close();
    parts.snapshots = {};
    LogProblemChanges(Status().problems, parts.logged_problems);
    parts.stopped = SaveAtStop(*parts.store, deadline);
  });
  return parts.stopped;
}

}  // namespace linkcast
