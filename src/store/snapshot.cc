// The sections of a snapshot. A reader passes over those that it does not know.
//
//   store        a StoreHeader: when it was taken, the edge mode and the event counts
//   settings     the input settings, as flag=value lines
//   source       a KafkaPosition, or nothing. Its fingerprint of a message is XXH3-64 of the value,
//                seeded with XXH3-64 of the key, seeded with the message's timestamp
//   evaluation   the tuned index, the drift alarms and the history (eval/monitor_state.h)
//   graph        the names of the nodes, and their edges or follows (graph_sections.cc)
//   exclusions   blocks, dismissals, unfollows and hidden nodes (graph_sections.cc)
//   records      the keys behind follows, blocks and hidden nodes (record_section.cc)
//   learning     a string that holds a LearningState, which is the model and its hit rates, and
//                then the recent activity (rank/activity_codec.cc)
//
// A supplement has only "evaluation".
#include "store/snapshot.h"

#include <algorithm>
#include <array>
#include <functional>
#include <string_view>
#include <utility>

#include "base/parallel.h"
#include "linkcast/state/store.pb.h"
#include "store/graph_sections.h"
#include "store/record_section.h"
#include "store/snapshot_v1.h"

namespace linkcast {
namespace {

constexpr std::string_view kStoreSection = "store";
constexpr std::string_view kSettingsSection = "settings";
constexpr std::string_view kSourceSection = "source";
constexpr std::string_view kGraphSection = "graph";
constexpr std::string_view kExclusionsSection = "exclusions";
constexpr std::string_view kRecordsSection = "records";

void WriteMetadata(const Metadata& metadata, SectionFileWriter& out) {
  state::StoreHeader header;
  header.set_time_ms(metadata.snapshot_time_ms);
  header.mutable_edge_mode()->assign(Name(metadata.edges));
  for (const auto& field : kEventCountFields) {
    state::StoreHeader::Count& count = *header.add_counts();
    count.mutable_name()->assign(field.key);
    count.set_value(metadata.counts.*field.member);
  }
  out.Add(kStoreSection, header.SerializeAsString());
  out.Add(kSettingsSection, metadata.settings);
  out.Add(kSourceSection, metadata.source_position);
}

absl::StatusOr<Metadata> ReadMetadata(ReadableFile& file, const Sections& sections) {
  ASSIGN_OR_RETURN(const std::string bytes, ReadSection(file, sections, kStoreSection));
  state::StoreHeader header;
  if (!header.ParseFromString(bytes)) return absl::DataLossError("its header cannot be read");
  Metadata metadata{.snapshot_time_ms = header.time_ms()};
  ASSIGN_OR_RETURN(metadata.edges, StoredEdgeMode(header.edge_mode()));
  for (const state::StoreHeader::Count& count : header.counts()) {
    for (const auto& field : kEventCountFields) {
      if (field.key == count.name()) metadata.counts.*field.member = count.value();
    }
  }
  ASSIGN_OR_RETURN(metadata.settings, ReadSection(file, sections, kSettingsSection));
  ASSIGN_OR_RETURN(metadata.source_position, ReadSection(file, sections, kSourceSection));
  return metadata;
}

absl::Status ReadGraphSections(ReadableFile& file, const Sections& sections, Graph& graph) {
  absl::StatusOr<uint64_t> version;
  RETURN_IF_ERROR(ReadSection(file, sections, kGraphSection, [&](CheckedReader& in) {
    version = ReadGraph(in, graph);
    return version.status();
  }));
  RETURN_IF_ERROR(ReadSection(file, sections, kExclusionsSection,
                              [&](CheckedReader& in) { return ReadExclusions(in, graph); }));
  graph.FinishRestore(*version);
  return absl::OkStatus();
}

// Runs two steps of reading `file` on a core each, if it is large and there are two cores.
absl::Status SideBySide(const ReadableFile& file, const std::function<absl::Status()>& first,
                        const std::function<absl::Status()>& second) {
  constexpr uint64_t kWorthAThread = uint64_t{1} << 15;
  std::array<absl::Status, 2> outcomes;
  ParallelFor(outcomes.size(), /*threads=*/file.size() < kWorthAThread ? 1 : 0,
              [&](int /*worker*/, size_t i) { outcomes[i] = i == 0 ? first() : second(); });
  return outcomes[0].ok() ? outcomes[1] : outcomes[0];
}

absl::Status ReadGraphAndLedger(ReadableFile& file, const Sections& sections, State& state) {
  // The count is not known yet, but each node takes two lengths of the file.
  const auto node_limit =
      static_cast<NodeId>(std::min<uint64_t>(file.size() / (2 * sizeof(uint32_t)), kNoNode));
  const auto read_records = [&](CheckedReader& in) {
    return ReadRecords(in, node_limit, state.ledger);
  };
  RETURN_IF_ERROR(SideBySide(
      file, [&] { return ReadGraphSections(file, sections, state.graph); },
      [&] { return ReadSection(file, sections, kRecordsSection, read_records); }));
  return SideBySide(
      file, [&] { return CheckRecords(*state.graph.Publish(), state.ledger); },
      [&] {
        IndexRecords(state.ledger);
        return absl::OkStatus();
      });
}

void WritePart(StatePart& part, const SavedGraph& graph, SectionFileWriter& file) {
  file.Add(part.name(), [&](CheckedWriter& out) {
    part.Save(graph, out);
    return out.status();
  });
}

absl::StatusOr<Sections> VerifyParts(ReadableFile& file, const Sections& sections,
                                     std::span<StatePart* const> parts) {
  Sections verified;
  for (const StatePart* part : parts) {
    const auto found = sections.find(part->name());
    if (found == sections.end()) continue;
    RETURN_IF_ERROR(Verify(file, found->second));
    verified.insert(*found);
  }
  return verified;
}

}  // namespace

absl::Status WriteSnapshot(const FrozenState& state, WritableFile& file,
                           const std::function<bool()>& cancelled) {
  SectionFileWriter out(file, cancelled);
  WriteMetadata(state.metadata, out);
  const SavedGraph saved = NumberNodes(state.graph);
  // The parts go first, since they move on while the frozen graph does not.
  for (StatePart* part : state.parts) {
    if (part->needs_graph()) {
      WritePart(*part, saved, out);
    } else {
      WritePart(*part, {}, out);
    }
  }
  const auto add = [&](std::string_view name, const auto& write) {
    out.Add(name, [&](CheckedWriter& section) {
      write(saved, section);
      return section.status();
    });
  };
  add(kGraphSection, WriteGraph);
  add(kExclusionsSection, WriteExclusions);
  add(kRecordsSection, std::bind_front(WriteRecords, std::cref(state.ledger)));
  return out.Finish();
}

absl::Status WriteSupplement(std::span<StatePart* const> parts, WritableFile& file) {
  SectionFileWriter out(file, nullptr);
  for (StatePart* part : parts) {
    if (!part->needs_graph()) WritePart(*part, {}, out);
  }
  return out.Finish();
}

absl::StatusOr<OpenedSnapshot> ReadSnapshot(ReadableFile& file, std::span<StatePart* const> parts) {
  ASSIGN_OR_RETURN(const uint32_t format, ReadFormat(file));
  if (format == 1) return ReadSnapshotV1(file);

  ASSIGN_OR_RETURN(const Sections sections, ReadSectionTable(file));
  ASSIGN_OR_RETURN(Sections part_sections, VerifyParts(file, sections, parts));
  ASSIGN_OR_RETURN(Metadata metadata, ReadMetadata(file, sections));
  auto state = std::make_unique<State>(std::move(metadata));
  RETURN_IF_ERROR(ReadGraphAndLedger(file, sections, *state));
  return OpenedSnapshot{std::move(state), std::move(part_sections)};
}

absl::StatusOr<Sections> ReadSupplement(ReadableFile& file, std::span<StatePart* const> parts) {
  RETURN_IF_ERROR(ReadFormat(file).status());
  ASSIGN_OR_RETURN(const Sections sections, ReadSectionTable(file));
  return VerifyParts(file, sections, parts);
}

}  // namespace linkcast
