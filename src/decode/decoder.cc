#include "decode/decoder.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "base/bytes.h"
#include "base/text.h"
#include "decode/json_decoder.h"
#include "decode/layout.h"
#include "decode/line_reader.h"
#include "decode/row_parser.h"
#include "event/input_limits.h"
#include "event/protobuf_codec.h"

namespace linkcast {
namespace {

constexpr uint64_t kFailuresBeforeHint = 3;
// Confluent's framing: a zero byte, then the schema's id in four bytes, big-endian.
constexpr size_t kFrameBytes = 5;

bool IsFramed(std::string_view bytes) { return bytes.size() > kFrameBytes && bytes[0] == '\0'; }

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

absl::Status Avro(std::string_view evidence) {
  return InvalidArgument(
      "{} Avro, which is not supported; have the producer write JSON or Protobuf (in Kafka "
      "Connect, "
      "set key.converter and value.converter to org.apache.kafka.connect.json.JsonConverter)",
      evidence);
}

// Edge text has no control characters, and every EdgeEvent has some: 08, 12 and 1a are its tags.
bool LooksLikeProtobuf(std::string_view payload) {
  if (payload.starts_with('\x12') || payload.starts_with('\x08')) return true;
  return std::ranges::any_of(payload, [](char c) { return c == 0x08 || c == 0x12 || c == 0x1a; });
}

Format Sniff(std::string_view payload) {
  return LooksLikeProtobuf(payload) ? Format::kProtobuf
         : LooksLikeJson(payload)   ? Format::kJson
                                    : Format::kEdges;
}

}  // namespace

class Decoder::Impl {
 public:
  explicit Impl(const InputOptions& options)
      : format_(options.format), rows_(MessageLayout(options)), json_(options) {}

  absl::Status Decode(const RawMessage& message, EventBatch& batch) {
    const size_t events_before = batch.size();
    const uint64_t rejected_before = batch.skipped().rejected;
    absl::Status status = Dispatch(message, batch);
    if (!status.ok() && batch.skipped().rejected == rejected_before) batch.CountRejected();
    // A tombstone decodes whatever the flags are, so it proves nothing.
    if (batch.size() > events_before && !message.tombstone) hint_settled_ = true;
    if (!hint_settled_ && !status.ok() && failures_++ == 0) first_failure_ = status;
    return status;
  }

  std::optional<std::string> TakeHint() {
    if (hint_settled_ || failures_ < kFailuresBeforeHint) return std::nullopt;
    hint_settled_ = true;
    return fmt::format("the first {} messages were all rejected under --format {}: {}", failures_,
                       Name(format_), Message(first_failure_));
  }

  std::optional<std::string> TakeDescription() { return std::exchange(description_, std::nullopt); }

 private:
  absl::Status DecodeDocument(const RawMessage& message, EventBatch& batch) {
    const size_t before = batch.size();
    absl::Status status = json_.Decode(message, batch);
    if (!described_ && status.ok() && batch.size() > before &&
        batch.events().back().op == Op::kAdd) {
      described_ = true;
      description_ = json_.Describe();
    }
    return status;
  }

  absl::Status Dispatch(RawMessage message, EventBatch& batch) {
    std::string_view& payload = message.payload;
    if (payload.size() > kMaxMessageBytes) {
      return InvalidArgument("the message has {} bytes; the limit is {}", payload.size(),
                             kMaxMessageBytes);
    }
    // What `linkcast send` writes is unmistakable, so it is good under every --format.
    if (IsEventBatch(payload)) return DecodeEvents(payload, batch);
    if (IsFramed(message.key)) message.key.remove_prefix(kFrameBytes);
    if (message.tombstone) return json_.Decode(message, batch);
    if (payload.empty()) return InvalidArgument("the message is empty");
    if (IsFramed(payload)) return DecodeFramed(message, batch);
    if (payload.starts_with("Obj\x01") || payload.starts_with("\xC3\x01")) return Avro("this is");
    if (payload.starts_with(kByteOrderMark)) payload.remove_prefix(kByteOrderMark.size());

    const Format found = payload == "null" ? Format::kJson : Sniff(payload);
    if (!Allows(found)) return WrongFormat(found, payload);
    return found == Format::kProtobuf ? DecodeEvents(payload, batch)
           : found == Format::kJson   ? DecodeJson(message, batch)
                                      : DecodeLines(payload, batch);
  }

  bool Allows(Format found) const {
    return format_ == Format::kAuto || format_ == found ||
           (found == Format::kJson &&
            (format_ == Format::kDebezium || format_ == Format::kJetstream));
  }

  absl::Status WrongFormat(Format found, std::string_view payload) {
    if (found == Format::kJson) found = json_.Recognize(payload);
    EventBatch trial;
    if (found == Format::kEdges && !DecodeLines(payload, trial).ok()) {
      return InvalidArgument("{} is not --format {}", Quoted(payload), Name(format_));
    }
    return InvalidArgument("{} is not --format {}; it looks like --format {}", Quoted(payload),
                           Name(format_), Name(found));
  }

  absl::Status DecodeFramed(RawMessage message, EventBatch& batch) {
    std::string_view& payload = message.payload;
    payload.remove_prefix(kFrameBytes);
    if (LooksLikeJson(payload) && !LooksLikeProtobuf(payload)) {
      return Allows(Format::kJson) ? DecodeDocument(message, batch)
                                   : WrongFormat(Format::kJson, payload);
    }
    // The frame does not say which of the three the schema is, so Avro is what is left over.
    if (!SkipMessageIndexes(payload) || !(IsEventBatch(payload) || IsEdgeEvent(payload))) {
      return Avro("this Schema Registry message is neither JSON nor linkcast.v1.EdgeEvent: likely");
    }
    return Allows(Format::kProtobuf) ? DecodeEvents(payload, batch)
                                     : WrongFormat(Format::kProtobuf, payload);
  }

  // One document, or several as JSON Lines.
  absl::Status DecodeJson(const RawMessage& message, EventBatch& batch) {
    const std::string_view payload = message.payload;
    if (payload.find("\n{") == payload.npos || json_.IsOneDocument(payload)) {
      return DecodeDocument(message, batch);
    }
    return ForEachLine(payload, [&](std::string_view line) {
      if (TrimBlanks(line).empty()) return absl::OkStatus();
      return DecodeDocument({.payload = line, .key_scope = message.key_scope}, batch);
    });
  }

  absl::Status DecodeLines(std::string_view payload, EventBatch& batch) {
    const size_t before = batch.size();
    absl::Status status = ForEachLine(payload, [&](std::string_view line) {
      absl::Status parsed = line.size() > kMaxLineBytes ? LineTooLong() : rows_.Parse(line, batch);
      if (!parsed.ok()) batch.CountRejected();
      return parsed;
    });
    if (status.ok() && batch.size() == before) batch.CountIgnored();
    return status;
  }

  template <typename DecodeLine>
  static absl::Status ForEachLine(std::string_view text, DecodeLine decode) {
    absl::Status first_failure;
    for (size_t number = 1; !text.empty(); ++number) {
      const size_t end =
          std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; }) - text.begin();
      const absl::Status status = decode(text.substr(0, end));
      text.remove_prefix(
          std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1)));
      if (status.ok() || !first_failure.ok()) continue;
      first_failure = number == 1 && text.empty()
                          ? InvalidArgument("{}", Message(status))
                          : InvalidArgument("line {} of the message: {}", number, Message(status));
    }
    return first_failure;
  }

  const Format format_;
  RowParser rows_;
  JsonDecoder json_;

  bool described_ = false;
  std::optional<std::string> description_;
  bool hint_settled_ = false;
  uint64_t failures_ = 0;
  absl::Status first_failure_;
};

Decoder::Decoder(const InputOptions& options) : impl_(std::make_unique<Impl>(options)) {}
Decoder::~Decoder() = default;
Decoder::Decoder(Decoder&&) noexcept = default;
Decoder& Decoder::operator=(Decoder&&) noexcept = default;

absl::Status Decoder::Decode(const RawMessage& message, EventBatch& batch) {
  return impl_->Decode(message, batch);
}

std::optional<std::string> Decoder::TakeHint() { return impl_->TakeHint(); }
std::optional<std::string> Decoder::TakeDescription() { return impl_->TakeDescription(); }

}  // namespace linkcast
