// JSON: the syntax, which fills record trees, and flat records such as {"source":1,"target":2}.
#include "base/text.h"
#include "decode/event_writer.h"
#include "decode/format_reader.h"
#include "decode/json_parser.h"
#include "decode/record_decoder.h"
#include "decode/record_fields.h"
#include "decode/record_screen.h"
#include "decode/text_fields.h"
#include "decode/union_tags.h"

namespace linkcast {
namespace {

class JsonReader final : public PayloadReader {
 public:
  explicit JsonReader(const DecodeContext& context)
      : records_(context.records), tags_(context.options) {}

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
    if (parsed.ok())
      return records_.Decode(tags_.Strip(json_.root()), Format::kJson, message, batch);
    batch.CountRejected();
    return InvalidArgument("{}: {}", Message(parsed), Quoted(message.payload));
  }

  RecordDecoder& records_;
  JsonParser json_;
  UnionTags tags_;
};

class FlatReader final : public TreeReader {
 public:
  explicit FlatReader(DecodeContext& context)
      : options_(context.options),
        fields_(options_, /*in_envelope=*/false, context.warnings),
        screen_(options_, /*in_envelope=*/false, context.warnings),
        writer_(options_) {}

  bool Claims(const InputRecord& /*record*/) override { return true; }
  std::string Summary(const InputRecord& record) const override {
    return (record.is_avro ? "Avro events" : "JSON events") + fields_.Summary();
  }

  absl::Status Read(const InputRecord& record, EventBatch& batch) override {
    const RecordNode& body = record.body;
    if (body["__deleted"].text == "true") return InvalidArgument("the row is marked __deleted");
    const RecordFields fields = fields_.Find(body);
    Event event{.history = body["history"].text == "true"};
    const absl::Status op = fields.op->is_null()
                                ? absl::OkStatus()
                                : ops_.Read(fields.op->text, fields.op_field, event.op);
    // --where is about additions. Other ops pass, unless it tests the op itself.
    const bool screened =
        event.op == Op::kAdd || (IsAboutPair(event.op) && screen_.Tests(body, *fields.op));
    const bool left_out = screened && !screen_.Passes(body);
    if (!left_out) RETURN_IF_ERROR(op);
    RETURN_IF_ERROR(fields_.ReadTime(*fields.time, event));

    if (!options_.key_field.empty() && !HasScope(event.op)) {
      const RecordNode& key = NamedField(body, options_.key_field);
      if (!key.text.empty()) event.key = record.key.StartRecordKey(key_).append(key.text);
      if (key.is_missing() && event.op == Op::kAdd && !left_out && !options_.key_is_optional) {
        return fields_.NoKeyField(body);
      }
    }
    absl::Status ids = IsAboutPair(event.op)
                           ? fields_.ReadPair(body, fields, record.schema, id_text_, event)
                           : fields_.ReadSource(body, fields, record.schema, id_text_, event);
    if (left_out) {
      // A record without the ends is about something else, and so is its key.
      if (fields.target->is_missing()) event.key = {};
      return writer_.TakeBack(event, batch);
    }
    if (!ids.ok() && (!RemovesRecord(event.op) || event.key.empty())) return ids;
    RETURN_IF_ERROR(writer_.Write(event, batch));
    if (event.op == Op::kAdd) screen_.Watch(body, fields, event);
    return absl::OkStatus();
  }

 private:
  const InputOptions& options_;
  FieldFinder fields_;
  RecordScreen screen_;
  EventWriter writer_;
  IdText id_text_;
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
