// A topic of its own on the broker that LINKCAST_TEST_BROKER names, deleted at the end.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "kafka/client_config.h"

struct rd_kafka_topic_s;

namespace linkcast::bench {

class Topic {
 public:
  static constexpr int kPartitions = 4;

  // `label` goes into its name. `codec` is a compression.type.
  explicit Topic(std::string_view label, const std::string& codec = "none");
  ~Topic();
  Topic(const Topic&) = delete;
  Topic& operator=(const Topic&) = delete;

  // An empty key is none.
  void Produce(int32_t partition, std::string_view key, std::string_view value);
  // Returns once the broker has every message.
  void Flush();

  const std::string& brokers() const { return brokers_; }
  const std::string& name() const { return name_; }

 private:
  const std::string brokers_;
  const std::string name_;
  const std::unique_ptr<KafkaClient> client_;
  rd_kafka_topic_s* topic_ = nullptr;
};

}  // namespace linkcast::bench
