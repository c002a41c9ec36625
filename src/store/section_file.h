// A file of named sections, each with its own checksum, and a table of them at the end. A section
// is streamed as it is written, and can be read without the others. The layout is at the top of
// section_file.cc.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/status.h"
#include "store/checked_stream.h"
#include "store/file_system.h"

namespace linkcast {

// The magic and the number of the format, with which format 1 begins too.
inline constexpr uint64_t kFileHeaderBytes = 12;

using Sections = std::map<std::string, Extent, std::less<>>;

// After an error it writes nothing more, and Finish() returns that error.
class SectionFileWriter {
 public:
  // Gives up with CANCELLED soon after `cancelled`, which may be null, returns true.
  SectionFileWriter(WritableFile& file, std::function<bool()> cancelled);

  // No two sections have one name.
  void Add(std::string_view name, const std::function<absl::Status(CheckedWriter&)>& write);
  void Add(std::string_view name, std::string_view bytes);
  // Does not sync.
  absl::Status Finish();

 private:
  WritableFile& file_;
  std::function<bool()> cancelled_;
  std::vector<std::pair<std::string, Extent>> written_;  // Without their offsets.
  absl::Status status_;
};

// 1 or 2. UNIMPLEMENTED for a newer format, DATA_LOSS for a file that is none of ours.
absl::StatusOr<uint32_t> ReadFormat(ReadableFile& file);

// For format 2. Safe on any bytes; the sections themselves are not checked yet.
absl::StatusOr<Sections> ReadSectionTable(ReadableFile& file);

// Runs `read`, which must take all of the section, and checks the checksum. DATA_LOSS if there is
// no section of that name.
absl::Status ReadSection(ReadableFile& file, const Sections& sections, std::string_view name,
                         const std::function<absl::Status(CheckedReader&)>& read);
absl::StatusOr<std::string> ReadSection(ReadableFile& file, const Sections& sections,
                                        std::string_view name);

}  // namespace linkcast
