// A Kafka message, or a line of a file that stands for one. It points into another's text.
#pragma once

#include <string_view>

namespace linkcast {

struct AvroSchema;
struct RecordNode;

struct RawMessage {
  std::string_view payload;
  std::string_view key;
  bool tombstone = false;  // The payload is null, which is not the same as empty.
  // Keeps apart the row keys of different tables. It must be the same for all messages of a topic
  // for the life of the state. Files have the empty scope.
  std::string_view key_scope;

  // A Decoder sets the rest.
  std::string_view frame;                   // The schema registry's, taken off the payload.
  const AvroSchema* avro_schema = nullptr;  // If the payload is Avro.
  const RecordNode* key_tree = nullptr;     // If the key is.
};

}  // namespace linkcast
