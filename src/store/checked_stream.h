// Buffered writing and reading of a stretch of a file, with the XXH3 hash of its bytes.
// Failures stick, so that callers ask ok() once a loop and not after each value.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "base/bytes.h"
#include "base/status.h"
#include "store/file_system.h"

struct XXH3_state_s;

namespace linkcast {

class RunningHash {
 public:
  RunningHash();
  void Add(std::string_view bytes);
  uint64_t value() const;

 private:
  std::shared_ptr<XXH3_state_s> state_;
};

// A stretch of a file, and the hash that its bytes should have.
struct Extent {
  uint64_t offset = 0;
  uint64_t size = 0;
  uint64_t hash = 0;
};

class CheckedWriter {
 public:
  // `cancelled` may be null.
  CheckedWriter(WritableFile& file, std::function<bool()> cancelled);

  void PutBytes(std::string_view bytes) {
    buffer_.append(bytes);
    if (buffer_.size() >= kFlushBytes) Flush();
  }
  template <typename T>
  void Put(const T& value) {
    PutBytes(BytesOf(value));
  }
  template <typename T>
    requires std::has_unique_object_representations_v<T>
  void PutArray(const std::vector<T>& items) {
    PutBytes({reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T)});
  }
  void PutString(std::string_view text) {
    Put(static_cast<uint32_t>(text.size()));
    PutBytes(text);
  }

  const absl::Status& status() const { return status_; }
  // Writes what is buffered. From then on size() and hash() are those of all that was put.
  absl::Status Finish();
  uint64_t size() const { return size_; }
  uint64_t hash() const { return hash_.value(); }

 private:
  static constexpr size_t kFlushBytes = size_t{1} << 18;
  void Flush();

  WritableFile& file_;
  std::function<bool()> cancelled_;
  std::string buffer_;
  uint64_t size_ = 0;
  RunningHash hash_;
  absl::Status status_;
};

// Hands out bytes before the hash has been checked. After a failure it gives zeros and empty text.
class CheckedReader {
 public:
  // `extent` lies within the file.
  CheckedReader(ReadableFile& file, Extent extent);

  // The view lasts until the next call.
  std::string_view TakeBytes(size_t size) {
    if (window_.size() < size && !Fill(size)) return {};
    const std::string_view bytes = window_.substr(0, size);
    window_.remove_prefix(size);
    return bytes;
  }
  template <typename T>
  T Take() {
    const std::string_view bytes = TakeBytes(sizeof(T));
    return bytes.empty() ? T{} : Load<T>(&bytes.front());
  }
  // After a failure `items` is empty.
  template <typename T>
  void TakeArray(size_t count, std::vector<T>& items) {
    const std::string_view bytes = TakeBytes(count * sizeof(T));
    items.resize(bytes.size() / sizeof(T));
    std::ranges::copy(bytes, reinterpret_cast<char*>(items.data()));
  }
  std::string_view TakeString() { return TakeBytes(Take<uint32_t>()); }
  std::string_view TakeRest() { return TakeBytes(left()); }

  // The bytes that have not been taken.
  uint64_t left() const { return window_.size() + (end_ - offset_); }
  const absl::Status& status() const { return status_; }
  // Checks that everything has been taken and that the hash is right.
  absl::Status Finish();

 private:
  bool Fill(size_t size);

  ReadableFile& file_;
  uint64_t offset_;
  uint64_t end_;
  uint64_t expected_hash_;
  std::string buffer_;
  std::string_view window_;
  RunningHash hash_;
  absl::Status status_;
};

// Reads all of `extent` only to check its hash.
absl::Status Verify(ReadableFile& file, Extent extent);

}  // namespace linkcast
