#include "decode/decoder.h"

#include <array>
#include <cassert>
#include <cstdint>
#include <utility>

#include "base/text.h"
#include "decode/avro_frames.h"
#include "decode/format_reader.h"
#include "decode/framing.h"
#include "decode/record_decoder.h"
#include "decode/text_fields.h"
#include "event/input_limits.h"
#include "event/protobuf_codec.h"

namespace linkcast {
namespace {

constexpr uint64_t kFailuresBeforeHint = 3;

// For a payload in a format that has no reader.
absl::Status Unclaimed(const RawMessage& message, bool has_registry) {
  if (IsCompressedFrame(message.frame)) {
    return InvalidArgument(
        "this AWS Glue message is compressed, which is not supported; set the serializer's "
        "compression to NONE");
  }
  if (message.frame.empty()) {
    return InvalidArgument(
        "this is Avro {}, which a topic may not hold; use the serializer of a Confluent-style "
        "schema registry",
        message.payload.starts_with("Obj") ? "in a container file"
                                           : "in the single-object encoding");
  }
  constexpr std::string_view kNeither =
      "this Schema Registry message is neither JSON nor linkcast.v1.EdgeEvent";
  if (message.frame.size() != kConfluentFrameBytes) {
    return InvalidArgument(
        "{}; Avro is read only in Confluent's frame, not in that of AWS Glue or with Apicurio's "
        "ids of 8 bytes",
        kNeither);
  }
  if (has_registry) return InvalidArgument("{}, and its schema is not Avro", kNeither);
  return InvalidArgument("{}; if it is Avro, pass --format avro --schema-registry URL", kNeither);
}

}  // namespace

class Decoder::Impl {
 public:
  explicit Impl(const InputOptions& options)
      : context_{.options = options, .records = records_}, records_(context_) {
    for (size_t i = 0; i < readers_.size(); ++i) {
      if (const auto make = kFormats[i].make_payload_reader) readers_[i] = make(context_);
    }
    if (options.registry != nullptr) avro_frames_.emplace(options.registry);
  }

  // A `syntax` of kAuto is detected.
  absl::Status Decode(Format syntax, const RawMessage& message, EventBatch& batch) {
    const size_t events_before = batch.size();
    const uint64_t rejected_before = batch.skipped().rejected;
    absl::Status status =
        syntax == Format::kAuto ? Dispatch(message, batch) : ReaderOf(syntax).Read(message, batch);
    if (absl::IsUnavailable(status)) [[unlikely]]
      return status;
    if (!status.ok() && batch.skipped().rejected == rejected_before) batch.CountRejected();
    // A tombstone decodes whatever the flags are, so it proves nothing.
    if (batch.size() > events_before && !message.tombstone) needs_hint_ = false;
    if (needs_hint_ && !status.ok() && failures_++ == 0) first_failure_ = status;
    return status;
  }

  absl::Status DecodeAvro(const RecordNode& record, EventBatch& batch) {
    return records_.Decode(record, Format::kAvro, {}, batch);
  }

  void Preview(const RawMessage& message) const {
    const std::optional<SchemaId> id = SchemaIdOf(message.payload);
    if (id && avro_frames_) context_.options.registry->Mention(*id);
  }

  std::optional<std::string> TakeHint() {
    if (!needs_hint_ || failures_ < kFailuresBeforeHint) return std::nullopt;
    needs_hint_ = false;
    return fmt::format("the first {} messages were all rejected under --format {}: {}", failures_,
                       Name(context_.options.format), Message(first_failure_));
  }

  std::optional<std::string> TakeDescription() { return records_.TakeSummary(); }
  std::vector<std::string> Warnings() const { return context_.warnings.Texts(); }

 private:
  PayloadReader& ReaderOf(Format format) { return *readers_[static_cast<size_t>(format)]; }

  absl::Status Dispatch(RawMessage message, EventBatch& batch) {
    std::string_view& payload = message.payload;
    if (payload.size() > kMaxMessageBytes) {
      return InvalidArgument("the message has {} bytes; the limit is {}", payload.size(),
                             kMaxMessageBytes);
    }
    // What `linkcast send` writes is unmistakable, so it is good under every --format.
    if (IsEventBatch(payload)) return ReaderOf(Format::kProtobuf).Read(message, batch);
    if (avro_frames_) RETURN_IF_ERROR(avro_frames_->Resolve(message));
    message.frame = FrameOf(payload);
    if (!message.tombstone) values_are_framed_ = !message.frame.empty();
    if (message.key_tree == nullptr)
      message.key = KeyText(message.key, values_are_framed_, key_digits_);
    if (message.tombstone) return records_.Decode(kMissingNode, Format::kJson, message, batch);
    if (payload.empty()) return InvalidArgument("the message is empty");
    if (!message.frame.empty()) {
      payload.remove_prefix(message.frame.size());
    } else if (payload.starts_with(kByteOrderMark)) {
      payload.remove_prefix(kByteOrderMark.size());
    }

    for (size_t i = readers_.size(); i-- > 0;) {
      if (readers_[i] == nullptr || !readers_[i]->Claims(message)) continue;
      return Allows(kFormats[i].format) ? readers_[i]->Read(message, batch)
                                        : WrongFormat(*readers_[i], message);
    }
    return Unclaimed(message, avro_frames_.has_value());
  }

  bool Allows(Format syntax) {
    const Format wanted = context_.options.format;
    return wanted == Format::kAuto || wanted == syntax ||
           (EntryOf(wanted).make_payload_reader == nullptr && ReaderOf(syntax).fills_records());
  }

  absl::Status WrongFormat(PayloadReader& claimant, const RawMessage& message) const {
    const std::optional<Format> better = claimant.Suggest(message);
    const bool lacks_frame = context_.options.format == Format::kAvro && message.frame.empty();
    return InvalidArgument("{} is not --format {}{}{}", Quoted(message.payload),
                           Name(context_.options.format),
                           lacks_frame ? ", which starts with a zero byte and a schema id" : "",
                           better ? fmt::format("; it looks like --format {}", Name(*better)) : "");
  }

  DecodeContext context_;
  RecordDecoder records_;
  std::array<std::unique_ptr<PayloadReader>, std::size(kFormats)> readers_;  // Some are null.
  std::optional<AvroFrames> avro_frames_;                                    // With a registry.

  bool values_are_framed_ = true;  // A tombstone has to go by the message before it.
  std::string key_digits_;

  bool needs_hint_ = true;
  uint64_t failures_ = 0;
  absl::Status first_failure_;
};

Decoder::Decoder(const InputOptions& options) : impl_(std::make_unique<Impl>(options)) {}
Decoder::~Decoder() = default;
Decoder::Decoder(Decoder&&) noexcept = default;
Decoder& Decoder::operator=(Decoder&&) noexcept = default;

absl::Status Decoder::Decode(const RawMessage& message, EventBatch& batch) {
  return impl_->Decode(Format::kAuto, message, batch);
}

absl::Status Decoder::DecodeAs(Format syntax, const RawMessage& message, EventBatch& batch) {
  assert(EntryOf(syntax).make_payload_reader != nullptr);
  return impl_->Decode(syntax, message, batch);
}

absl::Status Decoder::DecodeAvro(const RecordNode& record, EventBatch& batch) {
  return impl_->DecodeAvro(record, batch);
}

void Decoder::Preview(const RawMessage& message) { impl_->Preview(message); }
std::optional<std::string> Decoder::TakeHint() { return impl_->TakeHint(); }
std::optional<std::string> Decoder::TakeDescription() { return impl_->TakeDescription(); }
std::vector<std::string> Decoder::Warnings() const { return impl_->Warnings(); }

}  // namespace linkcast
