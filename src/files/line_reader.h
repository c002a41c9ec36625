// Splits a stream of text into numbered lines, or into JSON objects, in bounded memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace linkcast {

struct Line {
  std::string_view text;  // Lasts until the next call of its reader.
  uint64_t number = 0;
  bool too_long = false;  // Over kMaxLineBytes. Its text is dropped.
};

// Lines end with LF, CRLF or CR.
class LineReader {
 public:
  // A line that is not UTF-8 is taken for Windows-1252, unless the text around it is UTF-8 beyond
  // ASCII. With `json_objects`, a "line" is an outermost {...}, however it is laid out.
  explicit LineReader(bool json_objects = false) : json_objects_(json_objects) {}

  // No bytes mark the end, which completes the last line.
  void Append(std::string_view bytes);
  // False when no complete line is left.
  bool Next(Line& line);

  // With `json_objects`, at the end: whether each array around the objects was opened and closed.
  bool arrays_are_whole() const { return open_arrays_ == 0 && !stray_bracket_; }
  // The first line read as Windows-1252, or 0.
  uint64_t first_legacy_line() const { return first_legacy_line_; }

 private:
  size_t FindLineEnd();
  size_t FindObjectEnd();
  std::string_view Clean(std::string_view text, uint64_t number);

  const bool json_objects_;
  std::string buffer_;
  size_t start_ = 0;    // Of the next line.
  size_t scanned_ = 0;  // It does not end before here.
  uint64_t number_ = 1;
  bool ended_ = false;
  bool too_long_ = false;
  bool after_cr_ = false;
  // What the buffer lacks, its lines need not be searched for.
  bool has_cr_ = false;
  bool plain_ascii_ = true;

  bool seen_utf8_ = false;
  uint64_t first_legacy_line_ = 0;
  std::string converted_;

  uint64_t lines_in_object_ = 0;
  uint64_t open_arrays_ = 0;
  bool stray_bracket_ = false;
  uint64_t depth_ = 0;
  bool in_string_ = false;
  bool escaped_ = false;
};

}  // namespace linkcast
