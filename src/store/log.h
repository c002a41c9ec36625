// The write-ahead log: numbered records in files named after their first record. The layout is at
// the top of log.cc.
//
// No file is ever reopened for writing. After a failure or a restart the next record starts a new
// file, and that file overrides whatever an earlier one holds from its number on.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "base/status.h"
#include "store/file_names.h"
#include "store/file_system.h"

namespace linkcast {

inline constexpr size_t kMaxLogPayload = size_t{256} << 20;

// For one thread at a time.
class LogWriter {
 public:
  LogWriter(FileSystem& files, std::string dir, uint64_t next_record);

  // The record is durable on success. After an error it has no number and may be tried again.
  absl::Status Append(std::string_view payload);
  // Makes the next record start a new file, so that those before it can be removed whole.
  void EndFile() { file_.reset(); }

  uint64_t next_record() const { return next_record_; }

 private:
  absl::Status StartFile();
  absl::Status MarkNewestFile();
  absl::Status WriteRecord(std::string_view payload);

  FileSystem& files_;
  std::string dir_;
  uint64_t next_record_;
  std::unique_ptr<WritableFile> file_;
};

struct LogEnd {
  uint64_t next_record = 0;
  uint64_t torn_bytes = 0;  // Of a last record that was never acknowledged.
};

// Release 0.1.0 wrote format 1, and LogWriter writes format 2. They differ in their payloads.
enum class RecordFormat : char { kOne = '1', kTwo = '2' };
using RecordVisitor = std::function<absl::Status(RecordFormat format, std::string_view payload)>;

// Visits every record from `first` on.
// DATA_LOSS if a record that was once durable is damaged or missing.
absl::StatusOr<LogEnd> ReplayLog(FileSystem& files, const std::string& dir,
                                 const FolderListing& listing, uint64_t first,
                                 const RecordVisitor& visit);

}  // namespace linkcast
