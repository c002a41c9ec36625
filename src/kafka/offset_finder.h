// Asks the leaders of partitions for offsets, without letting one that hangs hold up the others.
//
// librdkafka answers a question about several brokers only when all have replied. So after a
// failure each leader is asked alone, and one that stays silent is left out until it has answered a
// probe on another thread. For one thread.
#pragma once

#include <cstdint>
#include <future>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "kafka/client_config.h"

namespace linkcast {

struct OffsetQuestion {
  std::string topic;
  int32_t partition = 0;
  int32_t leader = 0;
  int64_t time_ms = 0;  // Or RD_KAFKA_OFFSET_BEGINNING, or RD_KAFKA_OFFSET_END.
  // The first offset at or after that time, or -1 if there is none. Unset without an answer.
  std::optional<int64_t> offset;
};

class OffsetFinder {
 public:
  // `client` must outlive it.
  explicit OffsetFinder(KafkaClient& client) : client_(client) {}

  // Sets the `offset` of each question.
  void Answer(std::vector<OffsetQuestion>& questions);

 private:
  KafkaClient& client_;
  std::map<int32_t, std::future<bool>> probes_;  // Of the silent leaders: whether one has replied.
};

}  // namespace linkcast
