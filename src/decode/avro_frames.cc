#include "decode/avro_frames.h"

#include <chrono>
#include <string>
#include <utility>

#include "base/bytes.h"
#include "decode/framing.h"

namespace linkcast {
namespace {

// Enough for a registry that is near. A slower one leaves the caller free to do its other work.
constexpr std::chrono::milliseconds kRegistryPatience{100};

// Whether the value holds the number that the eight bytes of the key would be as a long, in Avro or
// as digits. A long that could be a frame has at least 25 bits, so this is no accident.
bool RepeatsKeyAsLong(const RawMessage& message) {
  uint64_t number = 0;
  for (const char byte : message.key) number = number << 8 | static_cast<uint8_t>(byte);
  std::string zigzag;
  PutVarint(number << 1, zigzag);
  return message.payload.find(zigzag) != std::string_view::npos ||
         message.payload.find(std::to_string(number)) != std::string_view::npos;
}

}  // namespace

AvroFrames::AvroFrames(std::shared_ptr<SchemaRegistry> registry)
    : schemas_(std::move(registry), kRegistryPatience) {}

absl::Status AvroFrames::Resolve(RawMessage& message) {
  if (const std::optional<SchemaId> id = SchemaIdOf(message.payload)) {
    ASSIGN_OR_RETURN(value_schema_, schemas_.Find(*id));
    message.avro_schema = value_schema_.get();
  }
  return ResolveKey(message);
}

absl::Status AvroFrames::ResolveKey(RawMessage& message) {
  const std::optional<SchemaId> id = SchemaIdOf(message.key);
  // What LongConverter writes can look like a frame and three bytes of Avro.
  const bool may_be_long = message.key.size() == sizeof(int64_t);
  if (!message.tombstone) keys_are_longs_ = may_be_long && (!id || RepeatsKeyAsLong(message));
  if (!id || (may_be_long && keys_are_longs_)) return absl::OkStatus();

  absl::Status read = ReadKey(*id, message);
  if (read.ok() || absl::IsUnavailable(read)) return read;
  if (may_be_long) return absl::OkStatus();
  if (message.tombstone) return InvalidArgument("the tombstone's key: {}", Message(read));
  // Any binary key may start with a zero, and a row can do without its key.
  message.key = {};
  return absl::OkStatus();
}

absl::Status AvroFrames::ReadKey(SchemaId id, RawMessage& message) {
  ASSIGN_OR_RETURN(key_schema_, schemas_.Find(id));
  if (key_schema_ == nullptr) return absl::OkStatus();
  const absl::Status parsed =
      key_.Parse(*key_schema_, message.key.substr(FrameOf(message.key).size()));
  if (!parsed.ok()) {
    return InvalidArgument("it does not fit Avro schema {}: {}", id, Message(parsed));
  }
  message.key_tree = &key_.root();
  if (!key_.root().is_object()) message.key = key_.root().text;
  return absl::OkStatus();
}

}  // namespace linkcast
