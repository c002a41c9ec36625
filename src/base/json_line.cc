#include "base/json_line.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.h"

namespace linkcast {

JsonLine& JsonLine::Raw(std::string_view token) {
  if (const char last = text_.back(); last != '{' && last != '[' && last != ':') text_ += ',';
  text_ += token;
  return *this;
}

JsonLine& JsonLine::Key(std::string_view key) {
  Item(key).text_ += ':';
  return *this;
}

JsonLine& JsonLine::Item(std::string_view text) {
  Raw("\"");
  const auto is_plain = [](char c) { return c >= ' ' && c < '\x7F' && c != '"' && c != '\\'; };
  if (std::ranges::all_of(text, is_plain)) {
    text_.append(text) += '"';
    return *this;
  }
  bool checked = false;
  bool utf8 = true;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte >= 0x80 && !std::exchange(checked, true)) utf8 = IsUtf8(text);
    if (byte < 0x20 || byte == 0x7F) {
      text_ += fmt::format("\\u{:04x}", byte);
    } else if (byte >= 0x80 && !utf8) {
      text_ += "\\ufffd";
    } else {
      if (c == '"' || c == '\\') text_ += '\\';
      text_ += c;
    }
  }
  text_ += '"';
  return *this;
}

JsonLine& JsonLine::Item(double number) {
  if (!std::isfinite(number)) return Item(nullptr);
  char digits[32];
  return Raw({digits, fmt::format_to(digits, "{}", number)});
}

JsonLine& JsonLine::Item(const std::vector<std::string>& texts) {
  Raw("[");
  for (const std::string& text : texts) Item(text);
  return EndArray();
}

JsonLine& JsonLine::EndArray() {
  text_ += ']';
  return *this;
}

JsonLine& JsonLine::EndObject() {
  text_ += '}';
  return *this;
}

}  // namespace linkcast
