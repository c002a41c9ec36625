// The layout of a snapshot or a supplement, in format 2:
//
//   magic      the 8 bytes "LINKCAST"
//   format     u32, 2
//   sections   their bytes, one after another
//   table      a SectionTable, with each section's name, size and hash
//   footer     the table's size as a u64, then its hash
//
// In every file of a state folder, integers are little-endian, a "string" is a u32 length and that
// many bytes, and a "hash" is XXH3-64 with seed 0, as a u64. The Protobuf messages are those of
// proto/linkcast/state.
#include "store/section_file.h"

#include <algorithm>
#include <array>
#include <cassert>

#include "linkcast/state/store.pb.h"

namespace linkcast {
namespace {

struct FileHeader {
  std::array<char, 8> magic;
  uint32_t format;
};
static_assert(sizeof(FileHeader) == kFileHeaderBytes);
constexpr FileHeader kFileHeader = {{'L', 'I', 'N', 'K', 'C', 'A', 'S', 'T'}, 2};

struct FileFooter {
  uint64_t table_size;
  uint64_t table_hash;
};

// Far more than any table takes, so that a damaged size costs no memory.
constexpr uint64_t kMaxTableBytes = uint64_t{1} << 20;

template <typename T>
absl::StatusOr<T> ReadAt(ReadableFile& file, uint64_t offset) {
  std::array<char, sizeof(T)> bytes{};
  RETURN_IF_ERROR(file.Read(offset, bytes));
  return Load<T>(bytes.data());
}

}  // namespace

SectionFileWriter::SectionFileWriter(WritableFile& file, std::function<bool()> cancelled)
    : file_(file), cancelled_(std::move(cancelled)), status_(file.Append(BytesOf(kFileHeader))) {}

void SectionFileWriter::Add(std::string_view name,
                            const std::function<absl::Status(CheckedWriter&)>& write) {
  assert(std::ranges::none_of(written_, [&](const auto& other) { return other.first == name; }));
  if (!status_.ok()) return;
  CheckedWriter out(file_, cancelled_);
  status_ = write(out);
  if (status_.ok()) status_ = out.Finish();
  written_.emplace_back(name, Extent{.size = out.size(), .hash = out.hash()});
}

void SectionFileWriter::Add(std::string_view name, std::string_view bytes) {
  Add(name, [&](CheckedWriter& out) {
    out.PutBytes(bytes);
    return out.status();
  });
}

absl::Status SectionFileWriter::Finish() {
  RETURN_IF_ERROR(status_);
  state::SectionTable table;
  for (const auto& [name, extent] : written_) {
    state::SectionTable::Section& section = *table.add_sections();
    section.set_name(name);
    section.set_size(extent.size);
    section.set_hash(extent.hash);
  }
  CheckedWriter out(file_, nullptr);
  out.PutBytes(table.SerializeAsString());
  RETURN_IF_ERROR(out.Finish());
  return file_.Append(BytesOf(FileFooter{out.size(), out.hash()}));
}

absl::StatusOr<uint32_t> ReadFormat(ReadableFile& file) {
  if (file.size() < sizeof(FileHeader) + sizeof(FileFooter)) {
    return absl::DataLossError("it ends too soon");
  }
  ASSIGN_OR_RETURN(const FileHeader header, ReadAt<FileHeader>(file, 0));
  if (header.magic != kFileHeader.magic || header.format == 0) {
    return absl::DataLossError("it does not begin as a snapshot does");
  }
  if (header.format > kFileHeader.format) {
    return Error(absl::StatusCode::kUnimplemented,
                 "its format is version {}, newer than the version {} that this linkcast reads",
                 header.format, kFileHeader.format);
  }
  return header.format;
}

absl::StatusOr<Sections> ReadSectionTable(ReadableFile& file) {
  absl::Status damaged = absl::DataLossError("its table of sections is damaged or cut off");
  if (file.size() < sizeof(FileHeader) + sizeof(FileFooter)) return damaged;
  const uint64_t table_end = file.size() - sizeof(FileFooter);
  ASSIGN_OR_RETURN(const FileFooter footer, ReadAt<FileFooter>(file, table_end));
  if (footer.table_size > std::min(kMaxTableBytes, table_end - sizeof(FileHeader))) return damaged;
  const uint64_t table_start = table_end - footer.table_size;
  CheckedReader in(file, {table_start, footer.table_size, footer.table_hash});
  const std::string bytes(in.TakeRest());
  state::SectionTable table;
  if (!in.Finish().ok() || !table.ParseFromString(bytes)) return damaged;

  Sections sections;
  uint64_t offset = sizeof(FileHeader);
  for (const state::SectionTable::Section& section : table.sections()) {
    if (section.size() > table_start - offset) return damaged;
    sections[section.name()] = {offset, section.size(), section.hash()};
    offset += section.size();
  }
  if (offset != table_start) return damaged;
  return sections;
}

absl::Status ReadSection(ReadableFile& file, const Sections& sections, std::string_view name,
                         const std::function<absl::Status(CheckedReader&)>& read) {
  const auto found = sections.find(name);
  if (found == sections.end()) {
    return Error(absl::StatusCode::kDataLoss, "it lacks the section \"{}\"", name);
  }
  CheckedReader in(file, found->second);
  RETURN_IF_ERROR(read(in));
  return in.Finish();
}

absl::StatusOr<std::string> ReadSection(ReadableFile& file, const Sections& sections,
                                        std::string_view name) {
  std::string bytes;
  RETURN_IF_ERROR(ReadSection(file, sections, name, [&](CheckedReader& in) {
    bytes = in.TakeRest();
    return in.status();
  }));
  return bytes;
}

}  // namespace linkcast
