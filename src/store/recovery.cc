#include "store/recovery.h"

#include <ranges>
#include <utility>

#include "base/bytes.h"
#include "base/text.h"
#include "event/event_batch.h"
#include "event/protobuf_codec.h"
#include "store/log_record.h"
#include "store/publisher.h"
#include "store/read_state.h"
#include "store/snapshot.h"

namespace linkcast {
namespace {

// An open file, and the sections in it that parts will be restored from.
struct PartSource {
  std::unique_ptr<ReadableFile> file;
  Sections sections;
};

absl::StatusOr<PartSource> ReadNewestSnapshot(FileSystem& files, const std::string& dir,
                                              const FolderListing& listing,
                                              std::span<StatePart* const> parts,
                                              Recovered& recovered) {
  std::string damage;
  for (const SnapshotName& name : std::views::reverse(listing.snapshots)) {
    const std::string path = SnapshotPath(dir, name);
    ASSIGN_OR_RETURN(auto file, files.Open(path));
    absl::StatusOr<OpenedSnapshot> snapshot = ReadSnapshot(*file, parts);
    if (absl::IsUnimplemented(snapshot.status())) {
      return Error(absl::StatusCode::kFailedPrecondition,
                   "cannot read {}: {}. Upgrade linkcast. If no newer one has used this folder, "
                   "the file is damaged: add {} to its name",
                   Printable(path), Message(snapshot.status()), kDamagedSuffix);
    }
    if (!snapshot.ok()) {
      damage += fmt::format("{} is damaged: {}. ", Printable(path), Message(snapshot.status()));
      continue;
    }
    recovered.state = std::move(snapshot->state);
    recovered.snapshot = name;
    if (!damage.empty()) {
      recovered.warnings.push_back(
          fmt::format("{}Falling back to the previous snapshot, {}, and replaying the log. What "
                      "came from Kafka since then is missing until it is consumed again",
                      damage, Printable(path)));
    }
    return PartSource{std::move(file), std::move(snapshot->part_sections)};
  }
  return Error(absl::StatusCode::kDataLoss,
               "{}No whole snapshot is left in {}. Restore the folder from a backup or another "
               "replica; or move it away to start empty and replay the source",
               damage, Printable(dir));
}

// It has no sections unless there is a whole supplement that is newer than the snapshot.
absl::StatusOr<PartSource> ReadNewestSupplement(FileSystem& files, const std::string& dir,
                                                const FolderListing& listing,
                                                std::span<StatePart* const> parts,
                                                Recovered& recovered) {
  if (parts.empty() || listing.supplements.empty() ||
      listing.supplements.back() < recovered.snapshot.generation) {
    return PartSource();
  }
  const std::string path = SupplementPath(dir, listing.supplements.back());
  ASSIGN_OR_RETURN(auto file, files.Open(path));
  absl::StatusOr<Sections> sections = ReadSupplement(*file, parts);
  if (sections.ok()) return PartSource{std::move(file), *std::move(sections)};
  recovered.warnings.push_back(
      fmt::format("{} is damaged: {}. It holds no events; going on from the snapshot without it",
                  Printable(path), Message(sections.status())));
  return PartSource();
}

void RestorePart(StatePart& part, const PartSource& source, const GraphPtr& graph,
                 std::vector<std::string>& warnings) {
  const auto section = source.sections.find(part.name());
  if (section == source.sections.end()) return;
  CheckedReader in(*source.file, section->second);
  if (const absl::Status restored = part.Restore(graph, in); !restored.ok()) {
    warnings.push_back(fmt::format("the {} starts afresh: {}", part.name(), Message(restored)));
  }
}

}  // namespace

absl::StatusOr<Recovered> Recover(FileSystem& files, const std::string& dir,
                                  const FolderListing& listing, const Attachments& attachments) {
  Recovered recovered;
  ASSIGN_OR_RETURN(const PartSource snapshot,
                   ReadNewestSnapshot(files, dir, listing, attachments.parts, recovered));
  ASSIGN_OR_RETURN(const PartSource supplement,
                   ReadNewestSupplement(files, dir, listing, attachments.parts, recovered));
  Metadata& metadata = recovered.state->metadata;
  Publisher publisher(*recovered.state, attachments.feed);
  for (StatePart* part : attachments.parts) {
    RestorePart(*part, supplement.sections.contains(part->name()) ? supplement : snapshot,
                publisher.published(), recovered.warnings);
  }

  EventBatch batch;
  const auto replay = [&](RecordFormat format, std::string_view payload) {
    ASSIGN_OR_RETURN(const PayloadHeader header, TakePayloadHeader(format, payload));
    batch.Clear();
    RETURN_IF_ERROR(DecodeEvents(payload, batch));
    // A record without a time arrived no earlier than its snapshot was taken.
    publisher.CatchUp(batch.events(),
                      header.arrival_ms != kNoTime ? header.arrival_ms : metadata.snapshot_time_ms);
    metadata.counts += header.skipped;
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(recovered.log_end,
                   ReplayLog(files, dir, listing, recovered.snapshot.next_record, replay));
  if (recovered.log_end.next_record < listing.snapshots.back().next_record) {
    return Error(absl::StatusCode::kDataLoss,
                 "{} is damaged, and the log that could replace it is missing from record {} on. "
                 "Restore the state folder from a backup; or, to give up those events, remove that "
                 "snapshot",
                 Printable(SnapshotPath(dir, listing.snapshots.back())),
                 recovered.log_end.next_record);
  }
  return recovered;
}

absl::StatusOr<StoredState> ReadState(const std::string& dir, const Attachments& attachments) {
  FileSystem& files = FileSystem::Real();
  // A running daemon may remove files as we read them. Its next snapshot then shows in the listing.
  constexpr int kAttempts = 10;
  for (int attempt = 1;; ++attempt) {
    ASSIGN_OR_RETURN(const FolderListing listing, ListState(files, dir));
    if (listing.empty()) {
      return InvalidArgument(
          "{} is a folder that holds no linkcast state; name an edge file, or the folder given to "
          "`linkcast serve --state`",
          Printable(dir));
    }
    absl::StatusOr<Recovered> recovered = Recover(files, dir, listing, attachments);
    if (recovered.ok()) {
      State& state = *recovered->state;
      return StoredState{state.graph.Publish(), state.metadata.counts,
                         std::move(recovered->warnings)};
    }
    ASSIGN_OR_RETURN(const FolderListing now, ListState(files, dir));
    if (now == listing || attempt == kAttempts) return recovered.status();
  }
}

}  // namespace linkcast
