// Bluesky's Jetstream, versions 1 and 2. A follow or a block is a record whose key is "DID/RKEY",
// as its delete names only that.
#include "base/text.h"
#include "decode/format_reader.h"
#include "decode/record_fields.h"
#include "decode/times.h"

namespace linkcast {
namespace {

// Version 2 names the kind of an event after this, in "$type".
constexpr std::string_view kEventType = "network.bsky.jetstream.subscribeEvents#";

// What the two versions keep in different places.
struct JetstreamEvent {
  const RecordNode& body;
  std::string_view kind;
  const RecordNode& commit;
  const RecordNode& time;
};

JetstreamEvent Locate(const RecordNode& record) {
  if (const RecordNode& kind = record["kind"]; kind.is_scalar()) {
    return {record, kind.text, record["commit"], record["time_us"]};
  }
  const RecordNode& body = record["payload"].is_object() ? record["payload"] : record;
  const std::string_view type = body["$type"].text;
  return {body, type.starts_with(kEventType) ? type.substr(kEventType.size()) : "", body,
          body["time"]};
}

class JetstreamReader final : public TreeReader {
 public:
  explicit JetstreamReader(DecodeContext& context)
      : options_(context.options), fields_(options_, /*in_envelope=*/false, context.warnings) {}

  bool Claims(const InputRecord& record) override {
    const RecordNode& body = record.body;
    if (body["did"].is_scalar() && body["kind"].is_scalar()) return true;
    return body["$type"].is_scalar() && !Locate(body).kind.empty();
  }
  std::string Summary(const InputRecord& /*record*/) const override { return "Jetstream events"; }

  absl::Status Read(const InputRecord& record, EventBatch& batch) override {
    const JetstreamEvent found = Locate(record.body);
    Event event{.source = found.body["did"].text};
    if (found.kind.empty() || (event.source.empty() && found.kind != "info")) {
      return InvalidArgument(R"(a Jetstream event needs "did", and "kind" or "$type")");
    }
    if (found.kind == "account") {
      event.op = AccountOp(found.body["account"].is_object() ? found.body["account"] : found.body);
      RETURN_IF_ERROR(ReadTime(found, event));
      return batch.AddChecked(event);
    }
    const std::string_view collection = found.commit["collection"].text;
    if (found.kind == "commit" && collection.empty()) {
      return InvalidArgument("a Jetstream commit needs a collection");
    }
    const bool follow = collection == "app.bsky.graph.follow";
    if (found.kind != "commit" || (!follow && collection != "app.bsky.graph.block")) {
      batch.CountIgnored();
      return absl::OkStatus();
    }
    RETURN_IF_ERROR(ReadTime(found, event));
    RETURN_IF_ERROR(ReadCommit(found.commit, follow, event));
    return batch.AddChecked(event);
  }

 private:
  // A deactivated, suspended or taken-down account may come back with its follows.
  static Op AccountOp(const RecordNode& account) {
    if (account["active"].text == "true") return Op::kShowNode;
    return account["status"].text == "deleted" ? Op::kRemoveNode : Op::kHideNode;
  }

  absl::Status ReadTime(const JetstreamEvent& found, Event& event) {
    if (options_.time_field.empty()) {
      event.time_ms = ParseTime(found.time.text, "us").value_or(kNoTime);
    } else if (options_.time_field != kNoField) {
      return fields_.ReadTime(found.body.At(options_.time_field), event);
    }
    return absl::OkStatus();
  }

  absl::Status ReadCommit(const RecordNode& commit, bool follow, Event& event) {
    const std::string_view rkey = commit["rkey"].text;
    if (rkey.empty()) return InvalidArgument("a Jetstream commit needs an rkey");
    event.key = key_.assign(event.source).append(1, '/').append(rkey);
    const std::string_view operation = commit["operation"].text;
    if (operation == "delete") {
      event.op = follow ? Op::kRemove : Op::kUnblock;
      return absl::OkStatus();
    }
    if (operation != "create" && operation != "update") {
      return InvalidArgument("unknown Jetstream operation {}", Quoted(operation));
    }
    event.op = follow ? Op::kAdd : Op::kBlock;
    event.target = commit["record"]["subject"].text;
    if (event.target.empty()) return InvalidArgument("a Jetstream commit needs record.subject");
    return absl::OkStatus();
  }

  const InputOptions& options_;
  FieldFinder fields_;
  std::string key_;
};

}  // namespace

std::unique_ptr<TreeReader> MakeJetstreamReader(DecodeContext& context) {
  return std::make_unique<JetstreamReader>(context);
}

}  // namespace linkcast
