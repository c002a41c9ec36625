// A registry's schemas, parsed once. For one thread, which then needs no lock for a known id.
#pragma once

#include <chrono>
#include <cstddef>
#include <map>
#include <memory>
#include <utility>

#include "base/status.h"
#include "decode/avro_schema.h"
#include "decode/schema_registry.h"

namespace linkcast {

using AvroSchemaPtr = std::shared_ptr<const AvroSchema>;

class SchemaCache {
 public:
  // `patience` is how long one call may wait for the registry.
  SchemaCache(std::shared_ptr<SchemaRegistry> registry, std::chrono::milliseconds patience)
      : registry_(std::move(registry)), patience_(patience) {}

  // Null for a schema that is not Avro. It fails as SchemaRegistry::Find does, or with
  // INVALID_ARGUMENT for a schema that cannot be read.
  absl::StatusOr<AvroSchemaPtr> Find(SchemaId id);

 private:
  const std::shared_ptr<SchemaRegistry> registry_;
  const std::chrono::milliseconds patience_;
  std::map<SchemaId, absl::StatusOr<AvroSchemaPtr>> parsed_;
  size_t text_bytes_ = 0;  // Of the schemas in `parsed_`.
};

}  // namespace linkcast
