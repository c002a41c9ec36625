// Stored numbers are little-endian, and are copied to and from memory as they are.
#pragma once

#include <bit>
#include <cstring>
#include <string_view>
#include <type_traits>

namespace linkcast {

static_assert(std::endian::native == std::endian::little);

template <typename T>
  requires std::has_unique_object_representations_v<T>
std::string_view BytesOf(const T& value) {
  return {reinterpret_cast<const char*>(&value), sizeof(T)};
}

template <typename T>
T Load(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof(T));
  return value;
}

}  // namespace linkcast
