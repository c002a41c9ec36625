// The write side of the daemon: recovers the state folder, feeds the graph from Kafka or from
// Ingest() calls, and takes snapshots. It logs through spdlog's default logger.
//
// Every method may be called from any thread, and only Ingest() and Stop() wait for the
// writer or the disk.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/status.h"
#include "decode/input_options.h"
#include "event/event.h"
#include "files/file_reader.h"
#include "graph/graph_version.h"
#include "kafka/source_options.h"
#include "store/graph_store.h"

namespace linkcast {

struct EngineOptions {
  std::string state_dir;  // Empty keeps nothing on disk.
  std::string load_file;  // Seeds an empty state; passed over otherwise.
  InputOptions input;
  KafkaSourceOptions kafka;  // Kafka is the source if it names a topic.

  // A snapshot is taken this often if anything changed. Zero turns the timer off.
  std::chrono::milliseconds snapshot_interval = std::chrono::minutes(5);
  // Ingest pauses while the graph and its bookkeeping take this much. Zero is no limit.
  size_t memory_limit_bytes = 0;
  // What counts towards that limit beside them. It is quick, thread-safe, and may be null.
  std::function<size_t()> other_bytes;
  // The dead-letter files together. Zero writes none.
  size_t dead_letter_bytes = size_t{64} << 20;
};

struct EngineStatus {
  // With Kafka, false until the messages that were there at start have been applied or the
  // memory limit is reached. Then it stays true, whatever happens to the broker.
  bool ready = false;
  // The graph is not just a part of its topics: it has caught up, and has not stopped at a gap.
  bool whole = false;
  // What is wrong now and what to do, a sentence each. Free of secrets and of node ids.
  std::vector<std::string> problems;
  EventCounts counts;  // Over the life of the state folder.

  size_t memory_bytes = 0;  // Of the graph and its bookkeeping.
  bool paused = false;      // At the memory limit.

  bool kafka_source = false;
  bool kafka_connected = false;  // A broker answered the latest poll.
  bool kafka_gap = false;        // Consuming has stopped at a gap.
  uint64_t kafka_lag = 0;        // Offsets not yet applied, as last known, over all partitions.

  // Since this process started.
  uint64_t snapshots_written = 0;
  uint64_t snapshots_failed = 0;
  uint64_t log_failures = 0;
  // When the newest snapshot was taken, in this run or an earlier one. Unset without a state
  // folder.
  std::optional<std::chrono::system_clock::time_point> last_snapshot;
  bool disk_trouble = false;  // The latest write of a snapshot or of the log failed.
};

// EngineOptions::input, less what describes only the file to load.
InputOptions LastingInput(const EngineOptions& options);
absl::Status ReadLoadFile(const EngineOptions& options, const BatchSink& sink);
// Logs each problem when it begins, and says when all are over.
void LogProblemChanges(std::vector<std::string> now, std::vector<std::string>& before);

class Engine {
 public:
  // Locks and recovers the state folder, loads load_file, and starts consuming. A broker that is
  // down is not an error; see EngineStatus::problems.
  static absl::StatusOr<std::unique_ptr<Engine>> Open(EngineOptions options,
                                                      Attachments attachments = {});
  // Calls Stop() if nobody has, then leaves Kafka, which takes up to 4 s if the brokers are down.
  ~Engine();

  // EngineOptions::input, with what it left unset taken from the stored state.
  const InputOptions& input() const;

  GraphPtr Pin() const;
  EngineStatus Status() const;

  // Applies the events in order, and returns once they are durable and visible to Pin(). Calls that
  // wait together share one disk sync. `skipped` holds what the caller rejected or ignored while
  // decoding, and is added to the counts. After an error nothing has been applied:
  //   FAILED_PRECONDITION  Kafka is the source
  //   RESOURCE_EXHAUSTED   too many events are waiting, or the graph is at its memory limit
  //   UNAVAILABLE          the log cannot be written, or the engine has stopped
  absl::StatusOr<IngestResult> Ingest(std::span<const Event> events, EventCounts skipped = {});

  // Stops ingest, saves the small parts and takes a last snapshot. Giving up on that snapshot at
  // `deadline` is no error, since the log or the topic holds its events. Nor is an event lost after
  // an error, which is the disk's. Pin() and Status() keep working.
  absl::Status Stop(std::chrono::steady_clock::time_point deadline);

 private:
  struct Parts;
  explicit Engine(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace linkcast
