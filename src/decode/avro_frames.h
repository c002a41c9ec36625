// Asks the registry what the frames of a Kafka message stand for. The value and the key each have
// their own, and either may be Avro when the other is not. For one thread.
#pragma once

#include <memory>
#include <string_view>

#include "base/status.h"
#include "decode/avro_parser.h"
#include "decode/raw_message.h"
#include "decode/schema_cache.h"

namespace linkcast {

class AvroFrames {
 public:
  explicit AvroFrames(std::shared_ptr<SchemaRegistry> registry);

  // For a message that still has its frames. Sets `avro_schema` if the value is Avro. If the key
  // is, sets `key_tree` and `key`. These last until the next call. Fails as SchemaCache::Find does.
  absl::Status Resolve(RawMessage& message);

 private:
  absl::Status ResolveKey(RawMessage& message);
  absl::Status ReadKey(SchemaId id, RawMessage& message);

  SchemaCache schemas_;
  AvroSchemaPtr value_schema_;
  AvroSchemaPtr key_schema_;
  AvroParser key_;
  bool keys_are_longs_ = false;  // A tombstone has to go by the message before it.
};

}  // namespace linkcast
