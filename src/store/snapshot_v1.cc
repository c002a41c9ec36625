// A snapshot of format 1 has no sections. In the terms of section_file.cc, it holds:
//
//   magic, format   as in format 2, but with the number 1
//   time taken      i64
//   settings        a string
//   event counts    eight u64
//   partitions      a u32 count, and for each the topic as a string, the partition as an i32, its
//                   next and last offsets as i64, and a u64 fingerprint
//   evaluation      a string
//   graph           as the section "graph" is under `undirected`, whatever the edge mode
//   records         strings, ended by an empty one. They hold a source, a target and a key for each
//                   record, each after its length as a varint
//   checksum        the hash of all bytes before it
//
// Under `either` and `mutual` every follow has a record, with an empty key if it had none, which is
// how the follows keep their direction. The format has no unfollows.
#include "store/snapshot_v1.h"

#include <array>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "event/event_batch.h"
#include "linkcast/state/kafka.pb.h"
#include "store/graph_sections.h"

namespace linkcast {
namespace {

// In stored order.
constexpr std::array kCountsV1 = {&EventCounts::added,      &EventCounts::removed,
                                  &EventCounts::duplicates, &EventCounts::absent,
                                  &EventCounts::self_loops, &EventCounts::unknown_keys,
                                  &EventCounts::ignored,    &EventCounts::rejected};

// Format 1 has the edge mode only as the first line of its settings.
absl::StatusOr<EdgeMode> EdgeModeInSettings(std::string_view settings) {
  constexpr std::string_view kFlag = "edges=";
  const std::string_view line = settings.substr(0, settings.find('\n'));
  return StoredEdgeMode(line.starts_with(kFlag) ? line.substr(kFlag.size()) : "");
}

std::string TakeKafkaPosition(CheckedReader& in) {
  state::KafkaPosition position;
  for (auto left = in.Take<uint32_t>(); left > 0 && in.status().ok(); --left) {
    state::KafkaPosition::Partition& partition = *position.add_partitions();
    partition.mutable_topic()->assign(in.TakeString());
    partition.set_partition(in.Take<int32_t>());
    partition.set_next(in.Take<int64_t>());
    partition.set_last(in.Take<int64_t>());
    partition.set_last_hash(in.Take<uint64_t>());
  }
  return position.SerializeAsString();
}

// Records come in chunks, each record as its source, target and key. The key may be empty.
absl::Status AddRecords(CheckedReader& in, Ledger& ledger) {
  const auto damaged = [] { return absl::DataLossError("a follow or keyed record is damaged"); };
  std::vector<Event> events;
  for (std::string_view chunk; !(chunk = in.TakeString()).empty(); events.clear()) {
    while (!chunk.empty()) {
      Event& event = events.emplace_back();
      if (!TakeSized(chunk, event.source) || !TakeSized(chunk, event.target) ||
          !TakeSized(chunk, event.key) || !CheckEvent(event).ok()) {
        return damaged();
      }
    }
    if (ledger.Apply(events).added != events.size()) return damaged();
  }
  return in.status();
}

// Under `undirected` the graph is as in format 2, and only edges with a key have a record.
absl::Status ReadEdges(CheckedReader& in, State& state) {
  ASSIGN_OR_RETURN(const uint64_t version, ReadGraph(in, state.graph));
  state.graph.FinishRestore(version);
  return AddRecords(in, state.ledger);
}

// Otherwise the graph has no directions, but each follow has a record, so the records rebuild it.
absl::Status ReadFollows(CheckedReader& in, State& state) {
  absl::StatusOr<uint64_t> version = [&] {
    Graph undirected;
    return ReadGraph(in, undirected);
  }();
  RETURN_IF_ERROR(version.status());
  RETURN_IF_ERROR(AddRecords(in, state.ledger));
  state.graph.FinishRestore(*version);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<OpenedSnapshot> ReadSnapshotV1(ReadableFile& file) {
  std::array<char, sizeof(uint64_t)> checksum{};
  const uint64_t body_size = file.size() - checksum.size();
  RETURN_IF_ERROR(file.Read(body_size, checksum));
  CheckedReader in(file, {0, body_size, Load<uint64_t>(checksum.data())});
  in.TakeBytes(kFileHeaderBytes);

  Metadata metadata;
  metadata.snapshot_time_ms = in.Take<int64_t>();
  metadata.settings = in.TakeString();
  for (const auto count : kCountsV1) metadata.counts.*count = in.Take<uint64_t>();
  metadata.source_position = TakeKafkaPosition(in);
  const std::string_view evaluation = in.TakeString();
  RETURN_IF_ERROR(in.status());
  ASSIGN_OR_RETURN(metadata.edges, EdgeModeInSettings(metadata.settings));

  OpenedSnapshot snapshot{std::make_unique<State>(std::move(metadata))};
  RunningHash hash;
  hash.Add(evaluation);
  snapshot.part_sections.emplace(
      kEvaluationSection,
      Extent{body_size - in.left() - evaluation.size(), evaluation.size(), hash.value()});
  const bool directed = snapshot.state->metadata.edges != EdgeMode::kUndirected;
  RETURN_IF_ERROR(directed ? ReadFollows(in, *snapshot.state) : ReadEdges(in, *snapshot.state));
  RETURN_IF_ERROR(in.Finish());
  return snapshot;
}

}  // namespace linkcast
