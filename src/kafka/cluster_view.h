// What the brokers said of the topics at one time.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace linkcast {

using SteadyTime = std::chrono::steady_clock::time_point;

struct PartitionView {
  int32_t leader = 0;
  int64_t low = 0;
  int64_t high = 0;  // Past the last message, or the start of the oldest open transaction.

  friend bool operator==(const PartitionView&, const PartitionView&) = default;
};

struct TopicView {
  enum State : uint8_t { kReadable, kMissing, kForbidden, kFailing };

  State state = kReadable;
  std::string error;                                     // The broker's words, unless readable.
  std::vector<std::optional<PartitionView>> partitions;  // Unset where no leader answered.
  // Set once the topic is known to have been deleted and created again after this moment.
  std::optional<SteadyTime> recreated_after;
};

struct ClusterView {
  // Each `high` was learnt after this moment, and so was all else if the view is `whole`.
  SteadyTime asked;
  bool whole = true;
  std::string unreachable;        // Why no broker answers. Then `topics` is empty.
  std::vector<TopicView> topics;  // In the order of KafkaSourceOptions::AllTopics().
};

}  // namespace linkcast
