#include "store/state_folder.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "store/snapshot.h"

namespace linkcast {

absl::StatusOr<std::unique_ptr<StateFolder>> StateFolder::Open(FileSystem& files,
                                                               const std::string& dir,
                                                               const Attachments& attachments,
                                                               Recovered& recovered) {
  absl::StatusOr<std::unique_ptr<FileLock>> lock = [&]() -> decltype(lock) {
    RETURN_IF_ERROR(files.CreateFolder(dir));
    return files.Lock(dir + "/LOCK");
  }();
  if (absl::IsAlreadyExists(lock.status())) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "the state folder {} is locked: it is in use by another linkcast. Stop that one, "
                 "or give this one its own --state",
                 Printable(dir));
  }
  if (!lock.ok()) {
    return Error(lock.status().code(), "{}; give --state a writable folder, or use --ephemeral",
                 Message(lock.status()));
  }
  ASSIGN_OR_RETURN(const FolderListing listing, ListState(files, dir));
  if (!listing.empty()) {
    ASSIGN_OR_RETURN(recovered, Recover(files, dir, listing, attachments));
  }
  std::unique_ptr<StateFolder> folder(
      new StateFolder(files, dir, *std::move(lock), recovered.log_end.next_record));
  files.Remove(folder->temporary_).IgnoreError();
  if (!listing.supplements.empty()) folder->generation_ = listing.supplements.back();
  if (listing.empty()) return folder;

  folder->generation_ = std::max(folder->generation_, listing.snapshots.back().generation);
  folder->newest_ = recovered.snapshot;
  for (const SnapshotName name : listing.snapshots) {
    const std::string path = SnapshotPath(dir, name);
    if (name > recovered.snapshot) RETURN_IF_ERROR(files.Rename(path, path + kDamagedSuffix));
  }
  // A killed process may have left what we just read in the page cache alone, and new records will
  // build on it.
  if (!listing.logs.empty()) RETURN_IF_ERROR(files.Sync(LogPath(dir, listing.logs.back())));
  RETURN_IF_ERROR(files.Sync(dir));
  return folder;
}

StateFolder::StateFolder(FileSystem& files, std::string dir, std::unique_ptr<FileLock> lock,
                         uint64_t next_record)
    : files_(files),
      dir_(std::move(dir)),
      temporary_(dir_ + "/incomplete.tmp"),
      lock_(std::move(lock)),
      log_(files, dir_, next_record) {}

SnapshotName StateFolder::StartSnapshot() {
  log_.EndFile();
  return {++generation_, log_.next_record()};
}

absl::Status StateFolder::FinishSnapshot(SnapshotName name, const FrozenState& state,
                                         const std::function<bool()>& cancelled) {
  RETURN_IF_ERROR(WriteWhole(SnapshotPath(dir_, name), [&](WritableFile& file) {
    return WriteSnapshot(state, file, cancelled);
  }));
  if (newest_) RemoveAllBut(*newest_, name);
  RemoveSupplementsBefore(name.generation);
  newest_ = name;
  return absl::OkStatus();
}

absl::Status StateFolder::Supplement(std::span<StatePart* const> parts) {
  RETURN_IF_ERROR(WriteWhole(SupplementPath(dir_, ++generation_),
                             [&](WritableFile& file) { return WriteSupplement(parts, file); }));
  RemoveSupplementsBefore(generation_);
  return absl::OkStatus();
}

// The file appears under its name whole or not at all.
absl::Status StateFolder::WriteWhole(const std::string& path,
                                     const std::function<absl::Status(WritableFile&)>& write) {
  absl::Status written = [&] {
    ASSIGN_OR_RETURN(const auto file, files_.Create(temporary_));
    RETURN_IF_ERROR(write(*file));
    return file->Sync();
  }();
  if (written.ok()) written = files_.Rename(temporary_, path);
  if (written.ok()) return files_.Sync(dir_);
  files_.Remove(temporary_).IgnoreError();
  return written;
}

void StateFolder::RemoveSupplementsBefore(uint64_t generation) {
  const absl::StatusOr<FolderListing> listing = ListState(files_, dir_);
  if (!listing.ok()) return;
  for (const uint64_t older : listing->supplements) {
    if (older < generation) files_.Remove(SupplementPath(dir_, older)).IgnoreError();
  }
}

// What cannot be removed now does no harm, and is tried again after the next snapshot.
void StateFolder::RemoveAllBut(SnapshotName older, SnapshotName newer) {
  const absl::StatusOr<FolderListing> listing = ListState(files_, dir_);
  if (!listing.ok()) return;
  for (const SnapshotName name : listing->snapshots) {
    if (name != older && name != newer) files_.Remove(SnapshotPath(dir_, name)).IgnoreError();
  }
  for (const uint64_t start : listing->logs) {
    if (start < older.next_record) files_.Remove(LogPath(dir_, start)).IgnoreError();
  }
}

}  // namespace linkcast
