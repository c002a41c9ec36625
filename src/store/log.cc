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
#include "store/file_names.h"

namespace linkcast {
namespace {

constexpr std::array<char, 4> kMagic = {'L', 'C', 'R', '1'};

struct RecordHeader {
  std::array<char, 4> magic;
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
    return std::optional<std::string_view>(buffer_);
  }

  // Whether what is left could be the record `number`, interrupted before its sync.
  absl::StatusOr<bool> RestIsTorn(uint64_t number) {
    if (left() > sizeof(RecordHeader) + kMaxLogPayload) return false;
    buffer_.resize(left());
    RETURN_IF_ERROR(file_.Read(offset_, buffer_));
    return !ProvesDurable(buffer_, number);
  }

  uint64_t offset() const { return offset_; }
  uint64_t left() const { return file_.size() - offset_; }

 private:
  ReadableFile& file_;
  uint64_t offset_ = 0;
  std::string buffer_;
};

absl::Status Damaged(const std::string& path, uint64_t offset, uint64_t number) {
  return Error(absl::StatusCode::kDataLoss,
               "{0} is damaged at byte {1} (record {2}). Restore the state folder from a backup; "
               "or, to give up every event from there on, run `truncate -s {1}` on that file and "
               "remove the later log files",
               Printable(path), offset, number);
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
  file_ = std::move(file);
  return absl::OkStatus();
}

absl::Status LogWriter::WriteRecord(std::string_view payload) {
  RecordHeader header{.magic = kMagic,
                      .size = static_cast<uint32_t>(payload.size()),
                      .number = next_record_,
                      .payload_hash = XXH3_64bits(payload.data(), payload.size())};
  header.header_hash = header.Hash();
  RETURN_IF_ERROR(file_->Append(BytesOf(header)));
  RETURN_IF_ERROR(file_->Append(payload));
  return file_->Sync();
}

absl::StatusOr<LogEnd> ReplayLog(FileSystem& files, const std::string& dir,
                                 std::span<const uint64_t> starts, uint64_t first,
                                 const std::function<absl::Status(std::string_view)>& visit) {
  LogEnd end{.next_record = first};
  for (auto start = std::ranges::lower_bound(starts, first); start != starts.end(); ++start) {
    if (*start != end.next_record) {
      return Error(absl::StatusCode::kDataLoss,
                   "{} is missing. Restore the state folder from a backup; or, to give up every "
                   "event from there on, remove the later log files",
                   Printable(LogPath(dir, end.next_record)));
    }
    const bool last = start + 1 == starts.end();
    const uint64_t limit = last ? std::numeric_limits<uint64_t>::max() : start[1];
    const std::string path = LogPath(dir, *start);
    ASSIGN_OR_RETURN(const auto file, files.Open(path));
    RecordReader reader(*file);
    for (; end.next_record < limit; ++end.next_record) {
      const uint64_t offset = reader.offset();
      ASSIGN_OR_RETURN(const auto payload, reader.Next(end.next_record));
      if (!payload) break;
      if (!visit(*payload).ok()) return Damaged(path, offset, end.next_record);
    }
    if (end.next_record == limit) continue;
    ASSIGN_OR_RETURN(const bool torn, reader.RestIsTorn(end.next_record));
    if (!last || !torn) return Damaged(path, reader.offset(), end.next_record);
    end.torn_bytes = reader.left();
  }
  return end;
}

}  // namespace linkcast
