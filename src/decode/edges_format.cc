// Edge text in messages: a line for each event, such as "alice bob".
#include <algorithm>

#include "decode/format_reader.h"
#include "decode/line_parser.h"
#include "event/input_limits.h"

namespace linkcast {
namespace {

// The lines come one by one with no header, so only the flags can say which column is what.
LineLayout MessageLayout(const InputOptions& options) {
  LineLayout layout;
  const auto column = [&](const std::string& field) {
    const std::optional<size_t> found = ColumnNumber(field);
    if (found) layout.known_columns = std::max(layout.known_columns, *found + 1);
    return found;
  };
  layout.delimiter = options.delimiter.value_or(LineLayout::kEachLine);
  layout.source = column(options.source_field).value_or(0);
  layout.target = column(options.target_field).value_or(1);
  layout.time = column(options.time_field);
  layout.key = column(options.key_field);
  layout.op = column(options.op_field);
  layout.op_is_certain = true;
  layout.keep_nulls = options.format == Format::kEdges;
  layout.time_format = options.time_format;
  layout.seek_time = !layout.time && options.time_field != kNoField;
  if (ColumnNumber(options.source_field) && ColumnNumber(options.target_field)) {
    layout.known_columns = LineLayout::kAnyNumber;
  }
  return layout;
}

class EdgeTextReader final : public PayloadReader {
 public:
  explicit EdgeTextReader(const DecodeContext& context) : lines_(MessageLayout(context.options)) {}

  bool Claims(const RawMessage& message) const override {
    const bool avro =
        message.payload.starts_with("Obj\x01") || message.payload.starts_with("\xC3\x01");
    return message.frame.empty() && !avro;
  }

  std::optional<Format> Suggest(const RawMessage& message) override {
    EventBatch trial;
    return Read(message, trial).ok() ? std::optional(Format::kEdges) : std::nullopt;
  }

  absl::Status Read(const RawMessage& message, EventBatch& batch) override {
    const size_t before = batch.size();
    absl::Status status = ForEachLine(message.payload, [&](std::string_view line) {
      absl::Status parsed = line.size() > kMaxLineBytes ? LineTooLong() : lines_.Parse(line, batch);
      if (!parsed.ok()) batch.CountRejected();
      return parsed;
    });
    if (status.ok() && batch.size() == before) batch.CountIgnored();
    return status;
  }

 private:
  LineParser lines_;
};

}  // namespace

std::unique_ptr<PayloadReader> MakeEdgeTextReader(DecodeContext& context) {
  return std::make_unique<EdgeTextReader>(context);
}

}  // namespace linkcast
