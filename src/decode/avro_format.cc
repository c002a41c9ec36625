// Avro in the frame of a Confluent-style registry. It fills record trees, so plain events and
// Debezium's mean what they do in JSON.
#include "decode/avro_parser.h"
#include "decode/format_reader.h"
#include "decode/record_decoder.h"

namespace linkcast {
namespace {

class AvroReader final : public PayloadReader {
 public:
  explicit AvroReader(const DecodeContext& context) : records_(context.records) {}

  bool Claims(const RawMessage& message) const override { return message.avro_schema != nullptr; }
  bool fills_records() const override { return true; }
  std::optional<Format> Suggest(const RawMessage& /*message*/) override { return Format::kAvro; }

  absl::Status Read(const RawMessage& message, EventBatch& batch) override {
    const absl::Status parsed = avro_.Parse(*message.avro_schema, message.payload);
    if (!parsed.ok()) {
      return InvalidArgument(
          "the message does not fit its Avro schema: {}; check that --schema-registry is the one "
          "that the producer uses",
          Message(parsed));
    }
    return records_.Decode(avro_.root(), Format::kAvro, message, batch);
  }

 private:
  RecordDecoder& records_;
  AvroParser avro_;
};

}  // namespace

std::unique_ptr<PayloadReader> MakeAvroReader(DecodeContext& context) {
  return std::make_unique<AvroReader>(context);
}

}  // namespace linkcast
