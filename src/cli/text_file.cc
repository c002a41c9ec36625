#include "cli/text_file.h"

#include <algorithm>
#include <memory>

#include "base/text.h"
#include "cli/flags.h"
#include "files/byte_source.h"

namespace linkcast::cli {
namespace {

constexpr size_t kMaxNodeListBytes = size_t{1} << 30;
constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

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
    if (text.size() > max_bytes) return InvalidArgument("it is over {}", FormatSize(max_bytes));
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
  for (size_t i = text.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0; i < text.size();
       ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[size++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(size);
  return text;
}

absl::StatusOr<std::vector<std::string>> ReadNodeList(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, kMaxNodeListBytes));
  std::vector<std::string> nodes;
  for (size_t start = 0; start < text.size();) {
    const size_t end = std::min(text.find('\n', start), text.size());
    const std::string_view node = Trim(std::string_view(text).substr(start, end - start));
    if (!node.empty()) nodes.emplace_back(node);
    start = end + 1;
  }
  return nodes;
}

std::string_view Trim(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

}  // namespace linkcast::cli
