// Everything the store asks of a disk, so that tests can fail each call and cut the power.
//
// Appended bytes are durable after the file's Sync(). A file's creation, new name or removal is
// durable after Sync() of its folder. Errors name the path; a missing file is NOT_FOUND.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace linkcast {

class WritableFile {
 public:
  virtual ~WritableFile() = default;
  // After an error, any prefix of `bytes` may have been written.
  virtual absl::Status Append(std::string_view bytes) = 0;
  virtual absl::Status Sync() = 0;
};

class ReadableFile {
 public:
  virtual ~ReadableFile() = default;
  // The size when it was opened.
  virtual uint64_t size() const = 0;
  // Fills all of `out`, or fails. Several threads may read at once.
  virtual absl::Status Read(uint64_t offset, std::span<char> out) = 0;
};

// Held until it is destroyed or the process ends.
class FileLock {
 public:
  virtual ~FileLock() = default;
};

// Thread-safe. Each file it opens is for one thread at a time.
class FileSystem {
 public:
  static FileSystem& Real();

  virtual ~FileSystem() = default;

  // Empties the file if it exists.
  virtual absl::StatusOr<std::unique_ptr<WritableFile>> Create(const std::string& path) = 0;
  virtual absl::StatusOr<std::unique_ptr<ReadableFile>> Open(const std::string& path) = 0;
  // Names without their folder, sorted.
  virtual absl::StatusOr<std::vector<std::string>> List(const std::string& dir) = 0;
  virtual absl::Status Rename(const std::string& from, const std::string& to) = 0;
  virtual absl::Status Remove(const std::string& path) = 0;
  // A file or a folder.
  virtual absl::Status Sync(const std::string& path) = 0;
  // Durably, with its parents. It may exist already.
  virtual absl::Status CreateFolder(const std::string& dir) = 0;
  // ALREADY_EXISTS if someone holds it.
  virtual absl::StatusOr<std::unique_ptr<FileLock>> Lock(const std::string& path) = 0;
};

}  // namespace linkcast
