// Feeds an EventSink from every partition of some topics, on a thread of its own, in the order of
// the messages' timestamps (see merge.h).
//
// No message is skipped or applied twice: fetching always resumes at the last message applied, and
// goes on only if that message is still the same. Whatever disturbs a fetch ends it, and the next
// one is planned from a fresh look at the cluster.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "decode/input_options.h"
#include "kafka/event_sink.h"
#include "kafka/source_options.h"

namespace linkcast {

struct KafkaStatus {
  bool caught_up = false;  // With what was there at start. Never goes back to false.
  bool ready = false;      // Caught up, or held back by the memory limit. Nor does this.
  bool connected = false;
  bool gap = false;
  uint64_t lag = 0;
  std::vector<std::string> problems;
};

// What the source runs librdkafka with: its defaults, then `given`, then what it cannot do without.
KafkaProperties ConsumerProperties(const KafkaProperties& given);

// `flag` is the one that gave the name.
absl::Status CheckTopicName(std::string_view flag, const std::string& topic);

// Finds what is wrong with the options themselves, without asking a broker.
absl::Status CheckSourceOptions(const KafkaSourceOptions& options);

class KafkaSource {
 public:
  // `sink` must outlive the source.
  static absl::StatusOr<std::unique_ptr<KafkaSource>> Start(
      KafkaSourceOptions options, const InputOptions& input, KafkaPosition position,
      std::string dead_letter_path, size_t dead_letter_bytes, EventSink& sink);
  // Leaves the brokers, which can take a few seconds if they are down.
  ~KafkaSource();

  KafkaStatus Status() const;
  // Returns soon, once the sink has had its last batch.
  void Stop();

 private:
  class Consumer;
  explicit KafkaSource(std::unique_ptr<Consumer> consumer);

  std::unique_ptr<Consumer> consumer_;
};

}  // namespace linkcast
