// What serializers put around the value and the key of a Kafka message.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "decode/schema_registry.h"

namespace linkcast {

// A zero, then the schema's id in four bytes, big-endian.
inline constexpr size_t kConfluentFrameBytes = 5;

// The header of a schema registry that `bytes` start with, or nothing: Confluent's, Apicurio's with
// its longer id, or that of AWS Glue.
std::string_view FrameOf(std::string_view bytes);
// The id in Confluent's frame, if `bytes` start with one. Ids count from 1.
std::optional<SchemaId> SchemaIdOf(std::string_view bytes);
// Whether the frame is Glue's, and says that the rest is compressed.
bool IsCompressedFrame(std::string_view frame);

// A Kafka key without its frame. What LongConverter or IntegerConverter wrote becomes its digits,
// in `scratch`. Eight bytes can be a long, or a frame and three bytes of JSON such as 123, so
// `may_be_framed` says whether the topic's values have frames.
std::string_view KeyText(std::string_view key, bool may_be_framed, std::string& scratch);

}  // namespace linkcast
