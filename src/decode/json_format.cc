// JSON: the syntax, which fills record trees, and flat records such as {"source":1,"target":2}.
#include "base/text.h"
#include "decode/format_reader.h"
#include "decode/json_parser.h"
#include "decode/record_decoder.h"
#include "decode/record_fields.h"
#include "decode/text_fields.h"

namespace linkcast {
namespace {

class JsonReader final : public PayloadReader {
 public:
  explicit JsonReader(const DecodeContext& context) : records_(context.records) {}

  bool Claims(const RawMessage& message) const override {
    return LooksLikeJson(message.payload) || message.payload == "null";
  }
  bool fills_records() const override { return true; }

  std::optional<Format> Suggest(const RawMessage& message) override {
    return json_.Parse(message.payload).ok() ? records_.Detect(json_.root()) : Format::kJson;
  }

  // One document, or several as JSON Lines.
  absl::Status Read(const RawMessage& message, EventBatch& batch) override {
    const absl::Status parsed = json_.Parse(message.payload);
    if (parsed.ok() || message.payload.find("\n{") == std::string_view::npos) {
      return ReadParsed(parsed, message, batch);
    }
    return ForEachLine(message.payload, [&](std::string_view line) {
      if (TrimBlanks(line).empty()) return absl::OkStatus();
      return ReadParsed(json_.Parse(line), {.payload = line, .key_scope = message.key_scope},
                        batch);
    });
  }

 private:
  absl::Status ReadParsed(const absl::Status& parsed, const RawMessage& message,
                          EventBatch& batch) {
    if (parsed.ok()) return records_.Decode(json_.root(), message, batch);
    batch.CountRejected();
    return InvalidArgument("{}: {}", Message(parsed), Quoted(message.payload));
  }

  RecordDecoder& records_;
  JsonParser json_;
};

class FlatReader final : public TreeReader {
 public:
  explicit FlatReader(const DecodeContext& context)
      : options_(context.options), fields_(options_, /*in_envelope=*/false) {}

  bool Claims(const InputRecord& /*record*/) override { return true; }
  std::string Summary() const override { return "JSON events" + fields_.Summary(); }

  absl::Status Read(const InputRecord& record, EventBatch& batch) override {
    const RecordNode& body = record.body;
    if (body["__deleted"].text == "true") return InvalidArgument("the row is marked __deleted");
    const RecordFields fields = fields_.Find(body);
    Event event{.history = body["history"].text == "true"};
    if (!fields.op->is_null()) {
      const bool certain = fields_.op_is_certain();
      RETURN_IF_ERROR(ops_.Read(fields.op->text, certain, event.op));
    }
    RETURN_IF_ERROR(fields_.ReadTime(*fields.time, event));

    if (event.op == Op::kRemoveNode) {
      RETURN_IF_ERROR(ReadId(body, *fields.source, "source", options_.source_field, event.source));
      return batch.AddChecked(event);
    }
    if (!options_.key_field.empty()) {
      const RecordNode& key = NamedField(body, options_.key_field);
      if (!key.text.empty()) event.key = record.key.StartRecordKey(key_).append(key.text);
      const bool absent = key.is_null() && key.name.empty();
      if (absent && event.op == Op::kAdd && !options_.key_is_optional)
        return fields_.NoKeyField(body);
    }
    absl::Status pair = fields_.ReadPair(body, fields, event);
    if (!pair.ok() && (event.op == Op::kAdd || event.key.empty())) return pair;
    return batch.AddChecked(event);
  }

 private:
  const InputOptions& options_;
  FieldFinder fields_;
  OpReader ops_;
  std::string key_;
};

}  // namespace

std::unique_ptr<PayloadReader> MakeJsonReader(DecodeContext& context) {
  return std::make_unique<JsonReader>(context);
}

std::unique_ptr<TreeReader> MakeFlatReader(DecodeContext& context) {
  return std::make_unique<FlatReader>(context);
}

}  // namespace linkcast
