#include "publish/kafka_sink.h"

#include <algorithm>
#include <chrono>
#include <optional>
#include <utility>
#include <vector>

#include "base/text.h"
#include "kafka/fetcher.h"
#include "kafka/source.h"
#include "kafka/topic_writer.h"

namespace linkcast {
namespace {

constexpr int64_t kScanQueueLimit = 4096;
constexpr std::chrono::milliseconds kScanWait{20};
constexpr std::chrono::seconds kScanTimeout{15};

class KafkaSink final : public ListSink {
 public:
  KafkaSink(const std::string& brokers, const KafkaProperties& properties, std::string topic)
      : topic_(std::move(topic)),
        reading_{.brokers = brokers, .properties = ConsumerProperties(properties)},
        // Compressing a larger batch would keep a core from queries for a millisecond.
        writing_{{"message.timeout.ms", "10000"}, {"batch.size", "131072"}} {
    writing_.insert(writing_.end(), properties.begin(), properties.end());
    // A broker would create it without compaction.
    writing_.emplace_back("allow.auto.create.topics", "false");
    // The other properties are meant for the source too, and this one is only its.
    std::erase_if(writing_, [](const auto& property) { return property.first == "group.id"; });
  }

  absl::Status Write(std::span<const ListWrite> writes, const Cancelled& cancelled) override {
    absl::Status written = [&]() -> absl::Status {
      if (writer_ == nullptr) {
        ASSIGN_OR_RETURN(writer_, TopicWriter::Open(reading_.brokers, topic_, writing_));
      }
      // A writer knows of partitions that were added only once it has asked.
      const auto is_new = [&](const ListWrite& write) { return write.partition >= partitions_; };
      if (writes.empty() || std::ranges::any_of(writes, is_new)) {
        ASSIGN_OR_RETURN(partitions_, writer_->CountPartitions());
      }
      for (const auto& [partition, node, json] : writes) {
        // Asking also gives way to queries.
        if (cancelled && cancelled()) return absl::CancelledError("cancelled");
        const auto value = json.empty() ? std::nullopt : std::optional<std::string_view>(json);
        RETURN_IF_ERROR(writer_->Send(partition, node, value));
      }
      return writer_->Flush(cancelled);
    }();
    if (written.ok()) return written;
    writer_.reset();
    partitions_ = 0;
    return Failure("write to", Message(written));
  }

  absl::Status BeginScan(const Share& share) override {
    fetcher_.reset();
    scanned_.clear();
    std::vector<FetchStart> starts;
    for (int32_t partition = 0; partition < std::ssize(share.partitions); ++partition) {
      if (!share.partitions[partition]) continue;
      starts.push_back({topic_, partition, RD_KAFKA_OFFSET_BEGINNING});
      scanned_.push_back({.number = static_cast<uint32_t>(partition)});
    }
    ASSIGN_OR_RETURN(fetcher_, Fetcher::Start(reading_, starts, kScanQueueLimit, arrivals_));
    heard_ = std::chrono::steady_clock::now();
    return absl::OkStatus();
  }

  absl::StatusOr<bool> ContinueScan(const Visit& visit) override {
    const auto now = std::chrono::steady_clock::now();
    for (size_t lane = 0; lane < scanned_.size(); ++lane) {
      Partition& partition = scanned_[lane];
      if (partition.ended) continue;
      for (const Fetched& item : fetcher_->Take(lane)) {
        heard_ = now;
        if (item.kind == Fetched::kError) return Failure("read", item.payload);
        partition.ended |= item.kind == Fetched::kEnd;
        // A message without a key is nobody's list, and no tombstone could remove it.
        if (!partition.ended && !item.key.empty()) visit(partition.number, item.key, item.payload);
      }
    }
    if (std::ranges::all_of(scanned_, &Partition::ended)) {
      fetcher_.reset();
      return true;
    }
    if (now > heard_ + kScanTimeout) return Failure("read", "no broker answers");
    if (now > heard_) arrivals_.Wait(kScanWait);
    return false;
  }

 private:
  struct Partition {
    uint32_t number = 0;
    bool ended = false;
  };

  absl::Status Failure(std::string_view to_do, std::string_view reason) {
    absl::Status failure =
        Error(absl::StatusCode::kUnavailable, "cannot {} Kafka topic {} ({}); retrying", to_do,
              Quoted(topic_), reason);
    fetcher_.reset();  // Last, since `reason` may be its text.
    return failure;
  }

  const std::string topic_;
  const KafkaSourceOptions reading_;
  KafkaProperties writing_;
  std::unique_ptr<TopicWriter> writer_;
  uint32_t partitions_ = 0;  // As `writer_` knows them.

  Wakeup arrivals_;
  std::unique_ptr<Fetcher> fetcher_;
  std::vector<Partition> scanned_;  // By lane.
  std::chrono::steady_clock::time_point heard_;
};

}  // namespace

std::unique_ptr<ListSink> MakeKafkaSink(const std::string& brokers,
                                        const KafkaProperties& properties, std::string topic) {
  return std::make_unique<KafkaSink>(brokers, properties, std::move(topic));
}

}  // namespace linkcast
