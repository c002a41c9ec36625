#include "kafka/position.h"

#include "linkcast/state/kafka.pb.h"

namespace linkcast {

std::string SerializePosition(const KafkaPosition& position) {
  state::KafkaPosition message;
  for (const PartitionOffset& offset : position.offsets) {
    state::KafkaPosition::Partition& partition = *message.add_partitions();
    partition.set_topic(offset.topic);
    partition.set_partition(offset.partition);
    partition.set_next(offset.next);
    partition.set_last(offset.last);
    partition.set_last_hash(offset.last_hash);
  }
  for (const Flaw& flaw : position.flaws) {
    state::KafkaPosition::Flaw& stored = *message.add_flaws();
    stored.set_kind(flaw.kind);
    stored.set_topic(flaw.topic);
    stored.set_problem(flaw.problem);
  }
  return message.SerializeAsString();
}

absl::StatusOr<KafkaPosition> ParsePosition(const std::string& bytes) {
  absl::Status damaged = absl::DataLossError(
      "the state's Kafka offsets are impossible; restore the state folder from a backup, or give "
      "an empty --state folder to rebuild it");
  state::KafkaPosition message;
  if (!message.ParseFromString(bytes)) return damaged;
  KafkaPosition position;
  for (const state::KafkaPosition::Partition& stored : message.partitions()) {
    if (stored.partition() < 0 || stored.last() < -1 || stored.last() > stored.next()) {
      return damaged;
    }
    position.offsets.push_back(
        {stored.topic(), stored.partition(), stored.next(), stored.last(), stored.last_hash()});
  }
  for (const state::KafkaPosition::Flaw& stored : message.flaws()) {
    position.flaws.push_back(
        {static_cast<Flaw::Kind>(stored.kind()), stored.topic(), stored.problem()});
  }
  return position;
}

}  // namespace linkcast
