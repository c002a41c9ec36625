// Bluesky's Jetstream. A follow is a record whose key is "DID/RKEY", as its delete names only that.
#include "base/text.h"
#include "decode/format_reader.h"
#include "decode/record_fields.h"
#include "decode/times.h"

namespace linkcast {
namespace {

class JetstreamReader final : public TreeReader {
 public:
  explicit JetstreamReader(const DecodeContext& context)
      : options_(context.options), fields_(options_, /*in_envelope=*/false) {}

  bool Claims(const InputRecord& record) override {
    return record.body["did"].is_scalar() && record.body["kind"].is_scalar();
  }
  std::string Summary() const override { return "Jetstream events"; }

  absl::Status Read(const InputRecord& whole, EventBatch& batch) override {
    const RecordNode& record = whole.body;
    Event event{.source = record["did"].text};
    const std::string_view kind = record["kind"].text;
    if (event.source.empty() || kind.empty()) {
      return InvalidArgument(R"(a Jetstream event needs "did" and "kind")");
    }
    const RecordNode& commit = record["commit"];
    if (kind == "commit" && !commit["collection"].is_scalar()) {
      return InvalidArgument("a Jetstream commit needs commit.collection");
    }
    const bool follow = kind == "commit" && commit["collection"].text == "app.bsky.graph.follow";
    // A deactivated, suspended or taken-down account may come back with its follows.
    const bool deleted = kind == "account" && record["account"]["status"].text == "deleted" &&
                         record["account"]["active"].text != "true";
    if (!follow && !deleted) {
      batch.CountIgnored();
      return absl::OkStatus();
    }

    if (options_.time_field.empty()) {
      event.time_ms = ParseTime(record["time_us"].text, "us").value_or(kNoTime);
    } else if (options_.time_field != kNoField) {
      RETURN_IF_ERROR(fields_.ReadTime(record.At(options_.time_field), event));
    }
    if (deleted) {
      event.op = Op::kRemoveNode;
      return batch.AddChecked(event);
    }

    if (commit["rkey"].text.empty()) return InvalidArgument("a Jetstream follow needs commit.rkey");
    event.key = key_.assign(event.source).append("/").append(commit["rkey"].text);
    const std::string_view operation = commit["operation"].text;
    if (operation == "delete") {
      event.op = Op::kRemove;
    } else if (operation == "create" || operation == "update") {
      event.target = commit["record"]["subject"].text;
      if (event.target.empty()) {
        return InvalidArgument("a Jetstream follow needs commit.record.subject");
      }
    } else {
      return InvalidArgument("unknown Jetstream operation {}", Quoted(operation));
    }
    return batch.AddChecked(event);
  }

 private:
  const InputOptions& options_;
  FieldFinder fields_;
  std::string key_;
};

}  // namespace

std::unique_ptr<TreeReader> MakeJetstreamReader(DecodeContext& context) {
  return std::make_unique<JetstreamReader>(context);
}

}  // namespace linkcast
