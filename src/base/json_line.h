#pragma once

#include <concepts>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace linkcast {

// One JSON object on one line.
//
//   JsonLine json;
//   json.Field("node", name).BeginArray("links");
//   json.BeginObject().Field("score", 1.25).EndObject();
//   Print(json.EndArray().Finish());
class JsonLine {
 public:
  template <typename T>
  JsonLine& Field(std::string_view key, const T& value) {
    return Key(key).Item(value);
  }
  JsonLine& Key(std::string_view key);

  // Bytes that are not UTF-8 become U+FFFD.
  JsonLine& Item(std::string_view text);
  // The shortest digits that read back to the same number; null if it is not finite.
  JsonLine& Item(double number);
  JsonLine& Item(const std::vector<std::string>& texts);
  JsonLine& Item(std::nullptr_t) { return Raw("null"); }
  template <std::integral T>
  JsonLine& Item(T number) {
    if constexpr (std::same_as<T, bool>) {
      return Raw(number ? "true" : "false");
    } else {
      return Raw(std::to_string(number));
    }
  }

  JsonLine& BeginArray(std::string_view key) { return Key(key).Raw("["); }
  JsonLine& BeginObject(std::string_view key) { return Key(key).Raw("{"); }
  JsonLine& BeginObject() { return Raw("{"); }
  JsonLine& EndArray();
  JsonLine& EndObject();

  // Closes the outer object and ends the line.
  std::string Finish() { return std::move(text_.append("}\n")); }

 private:
  JsonLine& Raw(std::string_view token);

  std::string text_ = "{";
};

}  // namespace linkcast
