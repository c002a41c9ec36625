#include "decode/record_decoder.h"

#include "decode/record_fields.h"

namespace linkcast {

RecordDecoder::RecordDecoder(DecodeContext& context)
    : options_(context.options), warnings_(context.warnings) {
  for (size_t i = 0; i < readers_.size(); ++i) {
    if (const auto make = kFormats[i].make_tree_reader) readers_[i] = make(context);
  }
}

absl::Status RecordDecoder::Decode(const RecordNode& root, Format syntax, const RawMessage& message,
                                   EventBatch& batch) {
  absl::Status first_failure;
  const auto decode = [&](const RecordNode& record) {
    const absl::Status status = DecodeRecord(record, syntax == Format::kAvro, batch);
    if (!status.ok()) batch.CountRejected();
    first_failure.Update(status);
  };
  if (root.type == RecordNode::kArray) {
    if (root.size == 1) batch.CountIgnored();
    key_.Reset({}, message.key_scope);  // One Kafka key cannot be the key of several rows.
    root.ForEach(decode);
  } else {
    key_.Reset(message.key, message.key_scope, message.key_tree);
    decode(root);
  }
  return first_failure;
}

Format RecordDecoder::Detect(const RecordNode& root) {
  key_.Reset({}, {});
  return Claimant({.body = WithoutSchema(root), .schema = root["schema"], .key = key_});
}

absl::Status RecordDecoder::DecodeRecord(const RecordNode& wrapped, bool is_avro,
                                         EventBatch& batch) {
  const std::string& path = options_.source_field;
  const bool path_has_wrapper =
      path.starts_with("payload.") &&
      (WithoutEnvelope(path) == path || wrapped["payload"]["op"].is_null());
  const InputRecord record{.body = path_has_wrapper ? wrapped : WithoutSchema(wrapped),
                           .schema = wrapped["schema"],
                           .key = key_,
                           .is_avro = is_avro};
  if (record.body.is_null()) return DecodeTombstone(record, batch);
  if (!record.body.is_object()) {
    if (is_avro) return InvalidArgument("an event must be an Avro record, or an array of them");
    return InvalidArgument(R"(an event must be a JSON object, such as {{"source":1,"target":2}})");
  }

  const bool named = EntryOf(options_.format).make_tree_reader != nullptr;
  const Format format = named ? options_.format : Claimant(record);
  const size_t events_before = batch.size();
  absl::Status status = ReaderOf(format).Read(record, batch);
  if (status.ok()) {
    if (batch.size() == events_before) return status;
    const Event& event = batch.events().back();
    if (event.op != (options_.blocks ? Op::kBlock : Op::kAdd)) return status;
    dropped_kafka_keys_ |= format == Format::kJson && event.key.empty() && !key_.text().empty();
    if (!summarised_) {
      summarised_ = true;
      summary_ = ReaderOf(format).Summary(record);
    }
    return status;
  }
  Format found = Claimant(record);
  if (found == format) return status;
  if (is_avro && found == Format::kJson) found = Format::kAvro;
  return InvalidArgument("{} (this looks like --format {})", Message(status), Name(found));
}

// Under every format, a tombstone means what it does to Debezium.
absl::Status RecordDecoder::DecodeTombstone(const InputRecord& record, EventBatch& batch) {
  const size_t events_before = batch.size();
  RETURN_IF_ERROR(ReaderOf(Format::kDebezium).Read(record, batch));
  if (dropped_kafka_keys_ && batch.size() > events_before && batch.events().back().target.empty()) {
    warnings_.Raise("tombstones",
                    "tombstones remove rows by their keys, but the rows were read without keys, so "
                    "their edges stay; pass --format debezium, or name the key with --key-field");
  }
  return absl::OkStatus();
}

Format RecordDecoder::Claimant(const InputRecord& record) {
  size_t i = readers_.size() - 1;
  while (readers_[i] == nullptr || !readers_[i]->Claims(record)) --i;
  return kFormats[i].format;
}

}  // namespace linkcast
