#include "kafka/offset_finder.h"

#include <chrono>
#include <utility>

namespace linkcast {
namespace {

using Questions = std::vector<OffsetQuestion*>;

// Unlike rd_kafka_query_watermark_offsets(), this call keeps to its timeout.
rd_kafka_resp_err_t Ask(const KafkaClient& client, const Questions& questions, int timeout_ms) {
  const PartitionList list = NewPartitionList();
  for (const OffsetQuestion* question : questions) {
    rd_kafka_topic_partition_list_add(list.get(), question->topic.c_str(), question->partition)
        ->offset = question->time_ms;
  }
  const rd_kafka_resp_err_t error =
      rd_kafka_offsets_for_times(client.handle(), list.get(), timeout_ms);
  if (error != RD_KAFKA_RESP_ERR_NO_ERROR) return error;
  for (OffsetQuestion* question : questions) {
    const rd_kafka_topic_partition_t& answer = *rd_kafka_topic_partition_list_find(
        list.get(), question->topic.c_str(), question->partition);
    // An entry that no broker spoke of still holds the question.
    if (answer.offset != question->time_ms && answer.err == RD_KAFKA_RESP_ERR_NO_ERROR) {
      question->offset = answer.offset;
    }
  }
  return error;
}

std::future<bool> Probe(const KafkaClient& client, OffsetQuestion question) {
  return std::async(std::launch::async, [&client, question = std::move(question)]() mutable {
    return Ask(client, {&question}, kRequestTimeoutMs) != RD_KAFKA_RESP_ERR__TIMED_OUT;
  });
}

}  // namespace

void OffsetFinder::Answer(std::vector<OffsetQuestion>& questions) {
  std::map<int32_t, Questions> by_leader;
  for (OffsetQuestion& question : questions) {
    question.offset.reset();
    by_leader[question.leader].push_back(&question);
  }
  std::erase_if(by_leader, [&](const auto& entry) {
    const auto probe = probes_.find(entry.first);
    if (probe == probes_.end()) return false;
    if (probe->second.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return true;
    if (probe->second.get()) {
      probes_.erase(probe);
      return false;
    }
    probe->second = Probe(client_, *entry.second.front());
    return true;
  });

  if (by_leader.size() > 1) {
    Questions all;
    for (const auto& [leader, own] : by_leader) all.insert(all.end(), own.begin(), own.end());
    if (Ask(client_, all, kRequestTimeoutMs / 2) == RD_KAFKA_RESP_ERR_NO_ERROR) return;
  }
  for (const auto& [leader, own] : by_leader) {
    if (Ask(client_, own, kRequestTimeoutMs) == RD_KAFKA_RESP_ERR__TIMED_OUT) {
      probes_[leader] = Probe(client_, *own.front());
    }
  }
}

}  // namespace linkcast
