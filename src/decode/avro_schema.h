// An Avro schema, reduced to what reading needs (Avro specification 1.12, "Schema Declaration").
//
// Apache's C library is not used: it drops logical types, and allocates whatever length a message
// claims.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "base/status.h"

namespace linkcast {

// A schema together with those that it refers to.
inline constexpr size_t kMaxAvroSchemaBytes = size_t{4} << 20;

struct AvroType {
  enum Kind : uint8_t {
    kNull,
    kBoolean,
    kInt,
    kLong,
    kFloat,
    kDouble,
    kBytes,
    kString,
    kRecord,
    kEnum,
    kArray,
    kMap,
    kUnion,
    kFixed
  };
  // From a logical type, or from the name that Kafka Connect gives the type.
  enum Meaning : uint8_t { kPlain, kDecimal, kUuid, kDays, kMillis, kMicros, kNanos };

  Kind kind = kNull;
  Meaning meaning = kPlain;
  int32_t scale = 0;  // Of a decimal.
  uint32_t size = 0;  // Of a fixed.
  // Places in AvroSchema::types: of a record's fields, a union's branches, or the items of an array
  // or a map. A record may hold itself; a union never holds a union.
  std::vector<uint32_t> parts;
  std::vector<std::string> names;  // A record's fields, or an enum's symbols.
};

struct AvroSchema {
  // The last text is the schema, and may use the names that those before it define.
  static absl::StatusOr<AvroSchema> Parse(std::span<const std::string> texts);

  std::vector<AvroType> types;
  uint32_t root = 0;
};

}  // namespace linkcast
