// A state folder opened for writing: its lock, its log, and which of its files to keep.
//
// It keeps the two newest snapshots and the log since the older, so either one can be lost, and a
// supplement while that is newer than both.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/status.h"
#include "store/file_names.h"
#include "store/file_system.h"
#include "store/log.h"
#include "store/recovery.h"
#include "store/state.h"

namespace linkcast {

class StateFolder {
 public:
  // Creates the folder if need be. `recovered.state` stays null if it holds no state yet.
  static absl::StatusOr<std::unique_ptr<StateFolder>> Open(FileSystem& files,
                                                           const std::string& dir,
                                                           const Attachments& attachments,
                                                           Recovered& recovered);

  // For the graph's writer. StartSnapshot() marks the place in the log where a state is frozen.
  absl::Status Append(std::string_view payload) { return log_.Append(payload); }
  SnapshotName StartSnapshot();

  // On any thread, but one of these at a time, and none beside StartSnapshot(). After an error,
  // every earlier state is still there.
  absl::Status FinishSnapshot(SnapshotName name, const FrozenState& state,
                              const std::function<bool()>& cancelled);
  absl::Status Supplement(std::span<StatePart* const> parts);

 private:
  StateFolder(FileSystem& files, std::string dir, std::unique_ptr<FileLock> lock,
              uint64_t next_record);

  absl::Status WriteWhole(const std::string& path,
                          const std::function<absl::Status(WritableFile&)>& write);
  void RemoveSupplementsBefore(uint64_t generation);
  void RemoveAllBut(SnapshotName older, SnapshotName newer);

  FileSystem& files_;
  std::string dir_;
  std::string temporary_;
  std::unique_ptr<FileLock> lock_;
  LogWriter log_;
  uint64_t generation_ = 0;
  std::optional<SnapshotName> newest_;  // The newest known to be whole and durable.
};

}  // namespace linkcast
