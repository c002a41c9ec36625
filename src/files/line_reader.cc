#include "files/line_reader.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "decode/text_fields.h"
#include "event/input_limits.h"

namespace linkcast {
namespace {

constexpr size_t kNotYet = std::string::npos;
constexpr char kDosEndOfFile = '\x1A';

bool IsAscii(std::string_view text) {
  unsigned char seen = 0;
  for (const char byte : text) seen |= byte;
  return seen < 0x80;
}

// Whether more of the text's bytes beyond ASCII are well-formed UTF-8 than not. Windows-1252 is so
// only by rare accident.
bool IsMostlyUtf8(std::string_view text) {
  ptrdiff_t balance = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    const auto lead = static_cast<uint8_t>(text[i]);
    if (lead < 0x80) continue;
    const size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
    const bool whole = IsUtf8(text.substr(i, length));
    balance += whole ? 2 : -1;
    if (whole) i += length - 1;
  }
  return balance > 0;
}

void FromWindows1252(std::string_view text, std::string& out) {
  // Bytes 80 to 9F. The others, and the five that have no character, are their own code points.
  constexpr std::u16string_view kHigh =
      u"€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ";
  static_assert(kHigh.size() == 32);
  out.clear();
  for (const char c : text) {
    const auto byte = static_cast<uint8_t>(c);
    const uint32_t code = byte >= 0x80 && byte < 0xA0 ? kHigh[byte - 0x80] : byte;
    if (code < 0x80) {
      out += c;
      continue;
    }
    if (code >= 0x800) out += static_cast<char>(0xE0 | code >> 12);
    out += static_cast<char>(code >= 0x800 ? 0x80 | (code >> 6 & 0x3F) : 0xC0 | code >> 6);
    out += static_cast<char>(0x80 | (code & 0x3F));
  }
}

}  // namespace

void LineReader::Append(std::string_view bytes) {
  ended_ = bytes.empty();
  if (scanned_ - start_ > kMaxLineBytes) {
    too_long_ = true;
    start_ = scanned_;
  }
  buffer_.erase(0, start_).append(bytes);
  scanned_ -= std::exchange(start_, 0);
  has_cr_ = buffer_.find('\r') != buffer_.npos;
  plain_ascii_ = IsAscii(buffer_) && buffer_.find(kDosEndOfFile) == buffer_.npos;
}

bool LineReader::Next(Line& line) {
  size_t end = json_objects_ ? FindObjectEnd() : FindLineEnd();
  if (end == kNotYet) {
    scanned_ = buffer_.size();
    if (!ended_ || (start_ == buffer_.size() && !too_long_)) return false;
    end = buffer_.size();
  }
  line.number = number_;
  line.too_long = std::exchange(too_long_, false) || end - start_ > kMaxLineBytes;
  line.text = line.too_long ? "" : std::string_view(buffer_).substr(start_, end - start_);
  if (!plain_ascii_) line.text = Clean(line.text, line.number);
  number_ += json_objects_ ? std::exchange(lines_in_object_, 0) : 1;
  start_ = scanned_;
  return true;
}

size_t LineReader::FindLineEnd() {
  if (after_cr_ && start_ < buffer_.size()) {
    after_cr_ = false;
    if (buffer_[start_] == '\n') scanned_ = ++start_;
  }
  const std::string_view rest = std::string_view(buffer_).substr(scanned_);
  const size_t length =
      has_cr_
          ? std::ranges::find_if(rest, [](char c) { return c == '\n' || c == '\r'; }) - rest.begin()
          : rest.find('\n');
  if (length >= rest.size()) return kNotYet;
  after_cr_ = rest[length] == '\r';
  scanned_ += length + 1;
  return scanned_ - 1;
}

size_t LineReader::FindObjectEnd() {
  while (scanned_ < buffer_.size()) {
    const char c = buffer_[scanned_++];
    const bool between = scanned_ == start_ + 1 && depth_ == 0 && !too_long_;
    if (between && std::string_view("[], \t\r\n\xEF\xBB\xBF").find(c) != std::string_view::npos) {
      number_ += c == '\n' ? 1 : 0;
      stray_bracket_ |= c == ']' && open_arrays_ == 0;
      if (c == '[') ++open_arrays_;
      if (c == ']' && open_arrays_ > 0) --open_arrays_;
      start_ = scanned_;
      continue;
    }
    lines_in_object_ += c == '\n' ? 1 : 0;
    if (in_string_ && c != '\n') {
      in_string_ = escaped_ || c != '"';
      escaped_ = !escaped_ && c == '\\';
      continue;
    }
    in_string_ = c == '"';
    escaped_ = false;
    if (c == '{') ++depth_;
    // Anything but an object runs to the end of its line, and is then reported.
    if (depth_ == 0 ? c == '\n' : c == '}' && --depth_ == 0) return scanned_;
  }
  return kNotYet;
}

std::string_view LineReader::Clean(std::string_view text, uint64_t number) {
  // Files laid end to end leave their marks in the middle.
  while (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  if (text.ends_with(kDosEndOfFile)) text.remove_suffix(1);
  if (IsAscii(text)) return text;
  if (IsUtf8(text)) {
    seen_utf8_ = true;
    return text;
  }
  if (first_legacy_line_ == 0) {
    seen_utf8_ = seen_utf8_ || IsMostlyUtf8(buffer_);
    if (seen_utf8_) return text;
    first_legacy_line_ = number;
  }
  FromWindows1252(text, converted_);
  return converted_;
}

}  // namespace linkcast
