#pragma once

#include <string>
#include <utility>
#include <vector>

namespace linkcast {

// librdkafka properties, applied in order. Values may be secrets.
using KafkaProperties = std::vector<std::pair<std::string, std::string>>;

struct KafkaSourceOptions {
  std::string brokers;  // Comma-separated HOST:PORT.
  std::vector<std::string> topics;
  std::vector<std::string> blocks_topics;  // Their rows are blocks, and not follows.
  KafkaProperties properties;
  // Go on from the oldest message left when retention has passed a stored offset or a topic was
  // recreated. Otherwise consuming stops there. It also accepts the flaws of a stored state.
  bool accept_gap = false;

  std::vector<std::string> AllTopics() const {
    std::vector<std::string> all = topics;
    all.insert(all.end(), blocks_topics.begin(), blocks_topics.end());
    return all;
  }
};

}  // namespace linkcast
