#pragma once

#include <cstddef>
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
  // Unless it is empty, only a part is read: partition P of each topic if share[P % share.size()].
  // The consumer group that shares them out then commits the offsets.
  std::vector<bool> share;

  bool Reads(size_t partition) const { return share.empty() || share[partition % share.size()]; }

  std::vector<std::string> AllTopics() const {
    std::vector<std::string> all = topics;
    all.insert(all.end(), blocks_topics.begin(), blocks_topics.end());
    return all;
  }
};

}  // namespace linkcast
