#include "files/json_lines.h"

#include "decode/json_parser.h"
#include "decode/text_fields.h"

namespace linkcast {
namespace {

// Without what the console consumer's print.timestamp, print.partition and print.offset add.
std::string_view WithoutPosition(std::string_view line) {
  for (const std::string_view label :
       {"CreateTime:", "LogAppendTime:", "NO_TIMESTAMP", "Partition:", "Offset:"}) {
    if (line.starts_with(label)) line.remove_prefix(line.find('\t') + 1);
  }
  return line;
}

// As Kafka's console consumer and kcat print a missing key or value.
bool IsPrintedNull(std::string_view text) { return text == "null" || text == "NULL"; }

}  // namespace

bool IsSpreadJson(std::string_view head) {
  if (head.starts_with(kByteOrderMark)) head.remove_prefix(kByteOrderMark.size());
  if (!LooksLikeJson(head)) return false;
  head.remove_prefix(head.find_first_of("[{"));
  const std::string_view first_line = TrimBlanks(head.substr(0, head.find_first_of("\r\n")));
  return first_line.starts_with('[') || first_line == "{";
}

bool IsKeyedJson(std::string_view line) {
  if (line.find("\t{\"") == line.npos) return false;
  line = WithoutPosition(line);
  if (LooksLikeJson(line)) return true;
  const std::string_view key = line.substr(0, line.find('\t'));
  // "1 2", a tab and an object is an edge with attributes.
  return line.substr(key.size()).starts_with("\t{\"") &&
         (key.starts_with('"') || key.find(' ') == key.npos);
}

bool IsPlainKeyedTombstone(std::string_view line) {
  const size_t tab = line.rfind('\t');
  return tab != line.npos && IsPrintedNull(line.substr(tab + 1)) && !LooksLikeJson(line);
}

bool IsJsonRemark(std::string_view line) {
  line = TrimBlanks(line);
  return line.starts_with("//") || line.starts_with("```");
}

RawMessage SplitJsonLine(std::string_view line) {
  line = WithoutPosition(TrimBlanks(line));
  if (line.ends_with(',')) line.remove_suffix(1);
  const bool json_key = LooksLikeJson(line);
  const size_t found = line.find(json_key ? "}\t" : "\t");
  if (found == line.npos) return {.payload = line};
  const size_t tab = json_key ? found + 1 : found;
  const std::string_view key = line.substr(0, tab);
  const std::string_view value = line.substr(tab + 1);
  return {.payload = IsPrintedNull(value) ? "null" : value, .key = IsPrintedNull(key) ? "" : key};
}

}  // namespace linkcast
