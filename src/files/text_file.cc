#include "files/text_file.h"

#include <memory>
#include <string_view>

#include "base/text.h"
#include "files/byte_source.h"

namespace linkcast {
namespace {

constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

absl::StatusOr<std::string> ReadAsUtf8(const std::string& path, size_t max_bytes) {
  ASSIGN_OR_RETURN(std::unique_ptr<ByteSource> source, FileSource::Open(path));
  std::string found;
  RETURN_IF_ERROR(Decompress(source, found));
  RETURN_IF_ERROR(ConvertToUtf8(source, "", found));
  std::string text;
  for (;;) {
    ASSIGN_OR_RETURN(const std::string_view bytes, source->Read());
    if (bytes.empty()) break;
    text += bytes;
    if (text.size() > max_bytes) return InvalidArgument("it is over {} bytes", max_bytes);
  }
  if (IsUtf8(text) && text.find('\0') == text.npos) return text;
  return InvalidArgument("it is not Unicode text; save it as UTF-8");
}

}  // namespace

absl::StatusOr<std::string> ReadTextFile(const std::string& path, size_t max_bytes) {
  absl::StatusOr<std::string> read = ReadAsUtf8(path, max_bytes);
  if (!read.ok()) {
    return Error(read.status().code(), "cannot read {}: {}", Printable(path),
                 Message(read.status()));
  }
  std::string text = *std::move(read);
  size_t size = 0;
  for (size_t i = text.starts_with(kUtf8Mark) ? kUtf8Mark.size() : 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[size++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(size);
  return text;
}

}  // namespace linkcast
