// One connection that fetches a fixed set of partitions from fixed offsets, each into a queue of
// its own. It never seeks or pauses: to read anything else, make another, so no stale message can
// follow a change.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/status.h"
#include "kafka/client_config.h"
#include "kafka/lanes.h"
#include "kafka/wakeup.h"

namespace linkcast {

struct FetchStart {
  std::string topic;
  int32_t partition = 0;
  int64_t offset = 0;
};

class Fetcher final : public Lanes {
 public:
  // The lanes are in the order of `starts`. A lane stops fetching while it holds `queue_limit`
  // messages. `arrivals` is notified when an empty lane gets something, and must outlive the fetch.
  static absl::StatusOr<std::unique_ptr<Fetcher>> Start(const KafkaSourceOptions& options,
                                                        std::span<const FetchStart> starts,
                                                        int64_t queue_limit, Wakeup& arrivals);
  ~Fetcher() override;

  std::span<const Fetched> Take(size_t lane) override;

  // Where the partition ended at its latest fetch, open transactions included. Negative before one.
  int64_t HighWatermark(size_t lane) const;

  // Call it now and then, or librdkafka's reports of errors pile up.
  void ServeCallbacks();

 private:
  struct Lane {
    rd_kafka_topic_t* topic = nullptr;
    int32_t partition = 0;
    rd_kafka_queue_t* queue = nullptr;
    std::vector<rd_kafka_message_t*> held;  // What `taken` points into.
    std::vector<Fetched> taken;
    std::string error;
    // Since it was last put into `drained_`.
    int64_t messages_taken = 0;
    int64_t bytes_taken = 0;
  };

  Fetcher(std::unique_ptr<KafkaClient> client, int64_t queue_limit, int64_t queue_bytes);
  Fetched Read(const rd_kafka_message_t& message, Lane& lane) const;
  void WakeBrokerThreads();

  std::unique_ptr<KafkaClient> client_;
  const int64_t queue_limit_;
  const int64_t queue_bytes_;
  std::vector<Lane> lanes_;
  std::vector<size_t>
      drained_;  // Lanes that may have room again, unknown to their brokers' threads.
  std::chrono::steady_clock::time_point woken_;
};

}  // namespace linkcast
