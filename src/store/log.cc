// The layout of a record, in the terms of section_file.cc:
//
//   magic              the 4 bytes "LCR2"
//   payload size       u32, at most kMaxLogPayload
//   record number      u64, one more than the last
//   payload checksum   hash
//   header checksum    hash of the 24 bytes before it
//   payload            a varint length and a LogRecordHeader, then a linkcast.v1.EdgeEventBatch
//   seal               hash of the record number's 8 bytes
//
// The seal is written after the record's sync. So a bad record at the end of the log is damage if
// its seal or a later record follows it, and a torn write otherwise. A good record needs no seal.
//
// A record of format 1 has the magic "LCR1", and in place of the LogRecordHeader the counts of
// rejected and of ignored events, as varints.
#include "store/log.h"

#include <xxhash.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <optional>
#include <utility>

#include "base/bytes.h"
#include "base/text.h"

namespace linkcast {
namespace {

constexpr std::array<char, 3> kMagic = {'L', 'C', 'R'};

struct RecordHeader {
  std::array<char, 3> magic;
  RecordFormat format;
  uint32_t size;
  uint64_t number;
  uint64_t payload_hash;
  uint64_t header_hash;

  uint64_t Hash() const { return XXH3_64bits(this, offsetof(RecordHeader, header_hash)); }
  bool Whole() const { return magic == kMagic && header_hash == Hash(); }
};
static_assert(sizeof(RecordHeader) == 32);

// Written after a record's sync and not synced itself. Its presence proves that the record was once
// whole, which tells damage in the last record from a torn write. Its absence proves nothing.
uint64_t Seal(uint64_t number) { return XXH3_64bits(&number, sizeof(number)); }

// Whether `rest`, which starts at the bad record `number`, shows that the record was once durable.
bool ProvesDurable(std::string_view rest, uint64_t number) {
  if (rest.find(BytesOf(Seal(number))) != rest.npos) return true;
  const std::string_view magic(kMagic.data(), kMagic.size());
  for (size_t at = rest.find(magic); at != rest.npos; at = rest.find(magic, at + 1)) {
    if (rest.size() - at < sizeof(RecordHeader)) break;
    const auto header = Load<RecordHeader>(rest.data() + at);
    if (header.Whole() && header.number > number) return true;
  }
  return false;
}

class RecordReader {
 public:
  explicit RecordReader(ReadableFile& file) : file_(file) {}

  // The payload of the next record, or nothing unless that is whole and has this number.
  absl::StatusOr<std::optional<std::string_view>> Next(uint64_t number) {
    RecordHeader header{};
    if (left() < sizeof(header)) return std::nullopt;
    RETURN_IF_ERROR(file_.Read(offset_, {reinterpret_cast<char*>(&header), sizeof(header)}));
    if (!header.Whole() || header.number != number || header.size > left() - sizeof(header)) {
      return std::nullopt;
    }
    buffer_.resize(header.size);
    RETURN_IF_ERROR(file_.Read(offset_ + sizeof(header), buffer_));
    if (XXH3_64bits(buffer_.data(), buffer_.size()) != header.payload_hash) return std::nullopt;
    offset_ = std::min(file_.size(), offset_ + sizeof(header) + header.size + sizeof(Seal(0)));
    format_ = header.format;
    return std::optional<std::string_view>(buffer_);
  }

  // Whether what is left could be the record `number`, interrupted before its sync.
  absl::StatusOr<bool> RestIsTorn(uint64_t number) {
    if (left() > sizeof(RecordHeader) + kMaxLogPayload) return false;
    buffer_.resize(left());
    RETURN_IF_ERROR(file_.Read(offset_, buffer_));
    return !ProvesDurable(buffer_, number);
  }

  // Of the record that Next() gave last.
  RecordFormat format() const { return format_; }
  uint64_t offset() const { return offset_; }
  uint64_t left() const { return file_.size() - offset_; }

 private:
  ReadableFile& file_;
  uint64_t offset_ = 0;
  RecordFormat format_ = RecordFormat::kTwo;
  std::string buffer_;
};

absl::Status Damaged(const std::string& path, uint64_t offset, uint64_t number) {
  return Error(absl::StatusCode::kDataLoss,
               "{0} is damaged at byte {1} (record {2}). Restore the state folder from a backup; "
               "or, to give up every event from there on, run `truncate -s {1}` on that file and "
               "remove the later log files and their newest-log marker",
               Printable(path), offset, number);
}

absl::Status Missing(const std::string& path) {
  return Error(absl::StatusCode::kDataLoss,
               "{} is missing. Restore the state folder from a backup; or, to give up every event "
               "from there on, remove any later log files and the newest-log marker",
               Printable(path));
}

}  // namespace

LogWriter::LogWriter(FileSystem& files, std::string dir, uint64_t next_record)
    : files_(files), dir_(std::move(dir)), next_record_(next_record) {}

absl::Status LogWriter::Append(std::string_view payload) {
  if (payload.size() > kMaxLogPayload) {
    return InvalidArgument("the events take over {} MiB; send fewer at once", kMaxLogPayload >> 20);
  }
  if (file_ == nullptr) RETURN_IF_ERROR(StartFile());
  if (absl::Status written = WriteRecord(payload); !written.ok()) {
    // Overrides the refused record now if the disk allows, or else before the next one.
    StartFile().IgnoreError();
    return written;
  }
  if (!file_->Append(BytesOf(Seal(next_record_++))).ok()) EndFile();
  return absl::OkStatus();
}

absl::Status LogWriter::StartFile() {
  EndFile();
  ASSIGN_OR_RETURN(auto file, files_.Create(LogPath(dir_, next_record_)));
  // The name may have belonged to a refused or torn record, whose bytes must not come back.
  RETURN_IF_ERROR(file->Sync());
  RETURN_IF_ERROR(files_.Sync(dir_));
  RETURN_IF_ERROR(MarkNewestFile());
  file_ = std::move(file);
  return absl::OkStatus();
}

// The log file is durable first, so that no crash leaves a marker without its file.
absl::Status LogWriter::MarkNewestFile() {
  RETURN_IF_ERROR(files_.Create(LogMarkerPath(dir_, next_record_)).status());
  RETURN_IF_ERROR(files_.Sync(dir_));
  ASSIGN_OR_RETURN(const FolderListing listing, ListState(files_, dir_));
  for (const uint64_t marked : listing.log_markers) {
    if (marked != next_record_) files_.Remove(LogMarkerPath(dir_, marked)).IgnoreError();
  }
  return absl::OkStatus();
}

absl::Status LogWriter::WriteRecord(std::string_view payload) {
  RecordHeader header{.magic = kMagic,
                      .format = RecordFormat::kTwo,
                      .size = static_cast<uint32_t>(payload.size()),
                      .number = next_record_,
                      .payload_hash = XXH3_64bits(payload.data(), payload.size())};
  header.header_hash = header.Hash();
  RETURN_IF_ERROR(file_->Append(BytesOf(header)));
  RETURN_IF_ERROR(file_->Append(payload));
  return file_->Sync();
}

absl::StatusOr<LogEnd> ReplayLog(FileSystem& files, const std::string& dir,
                                 const FolderListing& listing, uint64_t first,
                                 const RecordVisitor& visit) {
  const std::vector<uint64_t>& starts = listing.logs;
  LogEnd end{.next_record = first};
  for (auto start = std::ranges::lower_bound(starts, first); start != starts.end(); ++start) {
    if (*start != end.next_record) return Missing(LogPath(dir, end.next_record));
    const bool last = start + 1 == starts.end();
    const uint64_t limit = last ? std::numeric_limits<uint64_t>::max() : start[1];
    const std::string path = LogPath(dir, *start);
    ASSIGN_OR_RETURN(const auto file, files.Open(path));
    RecordReader reader(*file);
    for (; end.next_record < limit; ++end.next_record) {
      const uint64_t offset = reader.offset();
      ASSIGN_OR_RETURN(const auto payload, reader.Next(end.next_record));
      if (!payload) break;
      if (!visit(reader.format(), *payload).ok()) return Damaged(path, offset, end.next_record);
    }
    if (end.next_record == limit) continue;
    ASSIGN_OR_RETURN(const bool torn, reader.RestIsTorn(end.next_record));
    if (!last || !torn) return Damaged(path, reader.offset(), end.next_record);
    end.torn_bytes = reader.left();
  }
  if (!listing.log_markers.empty()) {
    const uint64_t newest = listing.log_markers.back();
    if (newest >= first && !std::ranges::binary_search(starts, newest)) {
      return Missing(LogPath(dir, end.next_record));
    }
  }
  return end;
}

}  // namespace linkcast
