// linkcast.v1.EdgeEvent and EdgeEventBatch, bare or in a schema registry's frame.
#include <algorithm>

#include "base/bytes.h"
#include "decode/event_writer.h"
#include "decode/format_reader.h"
#include "event/protobuf_codec.h"

namespace linkcast {
namespace {

// In framed Protobuf, a list of zigzag varints says which message of the schema follows: its
// length, then the indexes. A lone 0 stands for the first message.
bool SkipMessageIndexes(std::string_view& bytes) {
  const auto take_natural = [&](uint64_t& value) {
    if (!TakeVarint(bytes, value) || value % 2 != 0) return false;
    value /= 2;
    return true;
  };
  uint64_t count = 0;
  if (!take_natural(count)) return false;
  for (uint64_t index = 0; count > 0; --count) {
    if (!take_natural(index)) return false;
  }
  return !bytes.empty();
}

// Edge text has no control characters, and every EdgeEvent has some: 08, 12 and 1a are its tags.
bool LooksLikeProtobuf(std::string_view payload) {
  if (payload.starts_with('{')) return false;  // No tag of proto3, and JSON is spared the search.
  if (payload.starts_with("Obj\x01") || payload.starts_with("\xC3\x01")) return false;  // Avro.
  return std::ranges::any_of(payload, [](char c) { return c == 0x08 || c == 0x12 || c == 0x1a; });
}

class ProtobufReader final : public PayloadReader {
 public:
  explicit ProtobufReader(const DecodeContext& context) : blocks_(context.options.blocks) {}

  bool Claims(const RawMessage& message) const override {
    std::string_view payload = message.payload;
    if (message.frame.empty()) return LooksLikeProtobuf(payload);
    return SkipMessageIndexes(payload) && (IsEventBatch(payload) || IsEdgeEvent(payload));
  }

  std::optional<Format> Suggest(const RawMessage& /*message*/) override {
    return Format::kProtobuf;
  }

  absl::Status Read(const RawMessage& message, EventBatch& batch) override {
    std::string_view payload = message.payload;
    if (!message.frame.empty()) SkipMessageIndexes(payload);
    return blocks_ ? ReadAsBlocks(payload, batch) : DecodeEvents(payload, batch);
  }

 private:
  static absl::Status ReadAsBlocks(std::string_view payload, EventBatch& batch) {
    EventBatch decoded;
    absl::Status status = DecodeEvents(payload, decoded);
    EventWriter writer(/*bipartite=*/false, /*blocks=*/true);
    for (const Event& event : decoded.events()) writer.Write(event, batch).IgnoreError();
    for (uint64_t i = 0; i < decoded.skipped().rejected; ++i) batch.CountRejected();
    return status;
  }

  const bool blocks_;
};

}  // namespace

std::unique_ptr<PayloadReader> MakeProtobufReader(DecodeContext& context) {
  return std::make_unique<ProtobufReader>(context);
}

}  // namespace linkcast
