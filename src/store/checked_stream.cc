#include "store/checked_stream.h"

#include <xxhash.h>

#include <algorithm>
#include <cassert>
#include <cstring>
#include <utility>

namespace linkcast {
namespace {

// Small enough to stay in the cache between the read, the hash and the parse.
constexpr size_t kReadBytes = size_t{1} << 18;

}  // namespace

RunningHash::RunningHash() : state_(XXH3_createState(), XXH3_freeState) {
  XXH3_64bits_reset(state_.get());
}

void RunningHash::Add(std::string_view bytes) {
  XXH3_64bits_update(state_.get(), bytes.data(), bytes.size());
}

uint64_t RunningHash::value() const { return XXH3_64bits_digest(state_.get()); }

CheckedWriter::CheckedWriter(WritableFile& file, std::function<bool()> cancelled)
    : file_(file), cancelled_(std::move(cancelled)) {}

void CheckedWriter::Flush() {
  if (cancelled_ && cancelled_()) status_.Update(absl::CancelledError("there was no time left"));
  if (status_.ok()) {
    hash_.Add(buffer_);
    size_ += buffer_.size();
    status_ = file_.Append(buffer_);
  }
  buffer_.clear();
}

absl::Status CheckedWriter::Finish() {
  Flush();
  return status_;
}

CheckedReader::CheckedReader(ReadableFile& file, Extent extent)
    : file_(file),
      offset_(extent.offset),
      end_(extent.offset + extent.size),
      expected_hash_(extent.hash) {
  assert(end_ <= file.size());
}

bool CheckedReader::Fill(size_t size) {
  if (size > left()) status_.Update(absl::DataLossError("it ends too soon"));
  const size_t kept = window_.size();
  const size_t wanted = std::min<uint64_t>(std::max(size, kReadBytes), left());
  if (status_.ok()) {
    if (kept > 0) std::memmove(buffer_.data(), window_.data(), kept);
    buffer_.resize(wanted);
    status_ = file_.Read(offset_, std::span(buffer_).subspan(kept));
  }
  if (!status_.ok()) {
    window_ = {};
    offset_ = end_;
    return false;
  }
  window_ = buffer_;
  hash_.Add(window_.substr(kept));
  offset_ += wanted - kept;
  return true;
}

absl::Status CheckedReader::Finish() {
  RETURN_IF_ERROR(status_);
  if (left() > 0) return absl::DataLossError("it has bytes past its end");
  if (hash_.value() != expected_hash_) return absl::DataLossError("its checksum is wrong");
  return absl::OkStatus();
}

absl::Status Verify(ReadableFile& file, Extent extent) {
  CheckedReader in(file, extent);
  while (in.left() > 0) in.TakeBytes(std::min<uint64_t>(in.left(), kReadBytes));
  return in.Finish();
}

}  // namespace linkcast
