// Where a Decoder gets the schemas that messages name by id. registry/ has the HTTP client.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/status.h"

namespace linkcast {

using SchemaId = uint32_t;

struct RegisteredSchema {
  bool is_avro = true;  // Otherwise it is JSON Schema or Protobuf, and has no texts.
  // The schemas that it refers to, each after those that it needs in turn, and then its own.
  std::vector<std::string> texts;
};

// Thread-safe.
class SchemaRegistry {
 public:
  virtual ~SchemaRegistry() = default;

  // Waits for an answer for at most `patience`.
  //   NOT_FOUND    The id is wrong, and not the registry. The message may be rejected.
  //   UNAVAILABLE  Ask again later. The text says what is wrong, and is empty if nothing is yet.
  virtual absl::StatusOr<std::shared_ptr<const RegisteredSchema>> Find(
      SchemaId id, std::chrono::milliseconds patience) = 0;

  // Tells of another id that the input uses, without waiting. Knowing one shows that this is the
  // input's registry.
  virtual void Mention(SchemaId id) = 0;
};

}  // namespace linkcast
