#include "store/recovery.h"

#include <ranges>
#include <utility>

#include "base/bytes.h"
#include "base/text.h"
#include "event/event_batch.h"
#include "event/protobuf_codec.h"
#include "store/read_state.h"
#include "store/snapshot.h"

namespace linkcast {
namespace {

absl::Status ReadNewestSnapshot(FileSystem& files, const std::string& dir,
                                const FolderListing& listing, Recovered& recovered) {
  std::string damage;
  for (const SnapshotName& name : std::views::reverse(listing.snapshots)) {
    const std::string path = SnapshotPath(dir, name);
    ASSIGN_OR_RETURN(const auto file, files.Open(path));
    absl::StatusOr<std::unique_ptr<State>> state = ReadSnapshot(*file);
    if (absl::IsUnimplemented(state.status())) {
      return Error(absl::StatusCode::kFailedPrecondition,
                   "cannot read {}: {}. Upgrade linkcast. If no newer one has used this folder, "
                   "the file is damaged: add {} to its name",
                   Printable(path), Message(state.status()), kDamagedSuffix);
    }
    if (!state.ok()) {
      damage += fmt::format("{} is damaged: {}. ", Printable(path), Message(state.status()));
      continue;
    }
    recovered.state = *std::move(state);
    recovered.snapshot = name;
    if (!damage.empty()) {
      recovered.warnings.push_back(
          fmt::format("{}Falling back to the previous snapshot, {}, and replaying the log. What "
                      "came from Kafka since then is missing until it is consumed again",
                      damage, Printable(path)));
    }
    return absl::OkStatus();
  }
  return Error(absl::StatusCode::kDataLoss,
               "{}No whole snapshot is left in {}. Restore the folder from a backup or another "
               "replica; or move it away to start empty and replay the source",
               damage, Printable(dir));
}

absl::Status ApplyRecord(std::string_view payload, EventBatch& batch, State& state) {
  EventCounts skipped;
  if (!TakeVarint(payload, skipped.rejected) || !TakeVarint(payload, skipped.ignored)) {
    return absl::DataLossError("the record has no counts");
  }
  batch.Clear();
  RETURN_IF_ERROR(DecodeEvents(payload, batch));
  state.metadata.counts += state.ledger.Apply(batch.events());
  state.metadata.counts += skipped;
  return absl::OkStatus();
}

}  // namespace

std::string RecordPrefix(const EventCounts& skipped) {
  std::string prefix;
  PutVarint(skipped.rejected, prefix);
  PutVarint(skipped.ignored, prefix);
  return prefix;
}

absl::StatusOr<Recovered> Recover(FileSystem& files, const std::string& dir,
                                  const FolderListing& listing) {
  Recovered recovered;
  RETURN_IF_ERROR(ReadNewestSnapshot(files, dir, listing, recovered));
  EventBatch batch;
  ASSIGN_OR_RETURN(recovered.log_end,
                   ReplayLog(files, dir, listing.logs, recovered.snapshot.next_record,
                             [&](std::string_view payload) {
                               return ApplyRecord(payload, batch, *recovered.state);
                             }));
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

absl::StatusOr<StoredState> ReadState(const std::string& dir) {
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
    absl::StatusOr<Recovered> recovered = Recover(files, dir, listing);
    if (recovered.ok()) {
      State& state = *recovered->state;
      return StoredState{state.graph.Publish(), state.metadata.counts,
                         std::move(state.metadata.evaluation_state),
                         std::move(recovered->warnings)};
    }
    ASSIGN_OR_RETURN(const FolderListing now, ListState(files, dir));
    if (now == listing || attempt == kAttempts) return recovered.status();
  }
}

}  // namespace linkcast
