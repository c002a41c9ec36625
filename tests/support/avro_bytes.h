// Avro written by hand, for what no real writer would write, and a registry that is a list.
#pragma once

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "decode/schema_registry.h"

namespace linkcast {

inline std::string AvroLong(int64_t value) {
  std::string bytes;
  PutVarint(static_cast<uint64_t>(value) << 1 ^ static_cast<uint64_t>(value >> 63), bytes);
  return bytes;
}

inline std::string AvroString(std::string_view text) {
  return AvroLong(std::ssize(text)).append(text);
}

inline std::string Framed(uint8_t id, std::string_view value) {
  return std::string(4, '\0').append(1, static_cast<char>(id)).append(value);
}

// Ids count from 1. An empty text stands for a schema that is not Avro.
struct ListedSchemas final : SchemaRegistry {
  absl::StatusOr<std::shared_ptr<const RegisteredSchema>> Find(
      SchemaId id, std::chrono::milliseconds /*patience*/) override {
    if (is_down) return absl::UnavailableError("the registry is down");
    if (id > texts.size()) return absl::NotFoundError("no such schema");
    const std::string& text = texts[id - 1];
    return std::make_shared<RegisteredSchema>(RegisteredSchema{!text.empty(), {text}});
  }
  void Mention(SchemaId id) override { mentioned.insert(id); }

  std::vector<std::string> texts;
  bool is_down = false;
  std::set<SchemaId> mentioned;
};

}  // namespace linkcast
