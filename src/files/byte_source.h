// A file's bytes as a chain of stages: read, decompress, convert to UTF-8. Every stage passes on
// what it has without waiting for more, so a live pipe stays live.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "base/status.h"

namespace linkcast {

class ByteSource {
 public:
  virtual ~ByteSource() = default;

  // Waits for some bytes, which last until the next call. Empty at the end.
  absl::StatusOr<std::string_view> Read();
  // The bytes that Read() will give next, once `enough` likes them or the end has come.
  absl::StatusOr<std::string_view> Peek(const std::function<bool(std::string_view)>& enough);

 private:
  virtual absl::StatusOr<std::string_view> Produce() = 0;

  std::string peeked_;
  bool peeked_was_read_ = false;
  bool ended_ = false;
};

class FileSource : public ByteSource {
 public:
  // "-" is standard input.
  static absl::StatusOr<std::unique_ptr<FileSource>> Open(const std::string& path);
  ~FileSource() override;

  bool is_pipe() const { return is_pipe_; }
  uint64_t size() const { return size_; }
  uint64_t position() const { return position_; }
  // Whether more bytes, or the end, arrive in time.
  bool WaitUntil(std::chrono::steady_clock::time_point deadline) const;

 private:
  explicit FileSource(int descriptor) : descriptor_(descriptor) {}
  absl::StatusOr<std::string_view> Produce() override;

  const int descriptor_;
  bool is_pipe_ = false;
  uint64_t size_ = 0;
  uint64_t position_ = 0;
  std::string buffer_;
};

// These two look at the first bytes, put a stage over `source` if one is needed, and name it in
// `found`.

// gzip and zstd. Fails for other archives and binary formats that it recognises.
absl::Status Decompress(std::unique_ptr<ByteSource>& source, std::string& found);
// UTF-16 and UTF-32, or the `encoding` given.
absl::Status ConvertToUtf8(std::unique_ptr<ByteSource>& source, std::string encoding,
                           std::string& found);

}  // namespace linkcast
