#include "cli/text_file.h"

#include <algorithm>

#include "base/text.h"
#include "cli/output.h"
#include "decode/text_fields.h"

namespace linkcast::cli {
namespace {

constexpr size_t kMaxNodeListBytes = size_t{1} << 30;

// If every line is CSV with one field, in quotes or before a delimiter, keeps just that.
void TakeOffCsvMarks(std::vector<std::string>& lines, char delimiter) {
  FieldSplitter splitter;
  const auto is_marked = [&](const std::string& line) {
    return splitter.Split(line, delimiter) && splitter.fields().size() == 1 &&
           splitter.fields()[0] != line;
  };
  if (!std::ranges::all_of(lines, is_marked)) return;
  for (std::string& line : lines) {
    splitter.Split(line, delimiter);
    line = std::string(splitter.fields()[0]);
  }
}

// Ids may hold a delimiter, but seldom all of them, and then as in "Lee, Ann".
bool IsTable(const std::vector<std::string>& lines, char delimiter) {
  return lines.size() > 1 && std::ranges::all_of(lines, [&](const std::string& line) {
           const size_t at = line.find(delimiter);
           return at != line.npos && line[at + 1] != ' ';
         });
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ReadNodeList(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, kMaxNodeListBytes));
  std::vector<std::string> nodes;
  for (size_t start = 0; start < text.size();) {
    const size_t end = std::min(text.find('\n', start), text.size());
    const std::string_view node = Trim(std::string_view(text).substr(start, end - start));
    if (!node.empty()) nodes.emplace_back(node);
    start = end + 1;
  }
  for (const char delimiter : {',', ';', '\t'}) {
    TakeOffCsvMarks(nodes, delimiter);
    if (!IsTable(nodes, delimiter)) continue;
    Note(
        fmt::format("warning: {}: each line was read as one id, but lines such as {} look like "
                    "rows of a table; keep only the column of ids",
                    Printable(path), Quoted(nodes[0])));
    break;
  }
  return nodes;
}

std::string_view Trim(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

}  // namespace linkcast::cli
