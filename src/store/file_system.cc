#include "store/file_system.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>
#include <utility>

#include "base/text.h"

namespace linkcast {
namespace {

// The graph is personal data, so others get no access whatever the umask.
constexpr mode_t kFileMode = 0640;

// A sync cannot be cancelled, so a large file is synced as it grows, and a stop never waits long.
constexpr size_t kMaxUnsyncedBytes = size_t{32} << 20;

absl::Status Failure(std::string_view action, const std::string& path, int error = errno) {
  return Error(error == ENOENT ? absl::StatusCode::kNotFound : absl::StatusCode::kUnavailable,
               "cannot {} {}: {}", action, Printable(path), std::generic_category().message(error));
}

class RealFile final : public WritableFile, public ReadableFile, public FileLock {
 public:
  static absl::StatusOr<std::unique_ptr<RealFile>> Open(const std::string& path, int flags) {
    const int descriptor = open(path.c_str(), flags | O_CLOEXEC, kFileMode);
    if (descriptor < 0) return Failure((flags & O_CREAT) != 0 ? "create" : "open", path);
    auto file = std::make_unique<RealFile>(path, descriptor);
    struct stat info{};
    if (fstat(descriptor, &info) != 0) return Failure("examine", path);
    file->size_ = info.st_size;
    return file;
  }

  RealFile(std::string path, int descriptor) : path_(std::move(path)), descriptor_(descriptor) {}
  RealFile(const RealFile&) = delete;
  RealFile& operator=(const RealFile&) = delete;
  ~RealFile() override { close(descriptor_); }

  absl::Status Append(std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t written = write(descriptor_, bytes.data(), bytes.size());
      if (written < 0 && errno != EINTR) return Failure("write", path_);
      bytes.remove_prefix(std::max<ssize_t>(written, 0));
      unsynced_bytes_ += std::max<ssize_t>(written, 0);
    }
    return unsynced_bytes_ < kMaxUnsyncedBytes ? absl::OkStatus() : Sync();
  }

  absl::Status Sync() override {
    unsynced_bytes_ = 0;
    return fsync(descriptor_) == 0 ? absl::OkStatus() : Failure("sync", path_);
  }

  uint64_t size() const override { return size_; }

  absl::Status Read(uint64_t offset, std::span<char> out) override {
    while (!out.empty()) {
      const ssize_t got = pread(descriptor_, out.data(), out.size(), static_cast<off_t>(offset));
      if (got < 0 && errno == EINTR) continue;
      if (got <= 0) return Failure("read", path_, got == 0 ? ENODATA : errno);
      out = out.subspan(got);
      offset += got;
    }
    return absl::OkStatus();
  }

  absl::Status Lock() {
    if (flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return absl::OkStatus();
    return errno == EWOULDBLOCK ? absl::AlreadyExistsError("locked") : Failure("lock", path_);
  }

 private:
  std::string path_;
  int descriptor_;
  uint64_t size_ = 0;
  size_t unsynced_bytes_ = 0;
};

class RealFileSystem final : public FileSystem {
 public:
  absl::StatusOr<std::unique_ptr<WritableFile>> Create(const std::string& path) override {
    return RealFile::Open(path, O_WRONLY | O_CREAT | O_TRUNC);
  }

  absl::StatusOr<std::unique_ptr<ReadableFile>> Open(const std::string& path) override {
    return RealFile::Open(path, O_RDONLY);
  }

  absl::StatusOr<std::vector<std::string>> List(const std::string& dir) override {
    std::vector<std::string> names;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(dir, error), end; !error && entry != end;
         entry.increment(error)) {
      names.push_back(entry->path().filename());
    }
    if (error) return Failure("list", dir, error.value());
    std::ranges::sort(names);
    return names;
  }

  absl::Status Rename(const std::string& from, const std::string& to) override {
    return std::rename(from.c_str(), to.c_str()) == 0 ? absl::OkStatus() : Failure("rename", from);
  }

  absl::Status Remove(const std::string& path) override {
    return unlink(path.c_str()) == 0 ? absl::OkStatus() : Failure("remove", path);
  }

  absl::Status Sync(const std::string& path) override {
    ASSIGN_OR_RETURN(const auto file, RealFile::Open(path, O_RDONLY));
    return file->Sync();
  }

  absl::Status CreateFolder(const std::string& dir) override {
    std::filesystem::path reached;
    for (const std::filesystem::path& part : std::filesystem::path(dir)) {
      const std::string parent = reached.empty() ? "." : reached.string();
      reached /= part;
      if (mkdir(reached.c_str(), 0777) == 0) {
        RETURN_IF_ERROR(Sync(parent));
      } else if (errno != EEXIST) {
        return Failure("create the folder", dir);
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::unique_ptr<FileLock>> Lock(const std::string& path) override {
    ASSIGN_OR_RETURN(auto file, RealFile::Open(path, O_RDWR | O_CREAT));
    RETURN_IF_ERROR(file->Lock());
    return file;
  }
};

}  // namespace

FileSystem& FileSystem::Real() {
  static RealFileSystem real;
  return real;
}

}  // namespace linkcast
