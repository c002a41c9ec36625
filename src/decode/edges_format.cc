// Edge text in messages: a line for each event, such as "alice bob".
#include <algorithm>

#include "base/text.h"
#include "decode/format_reader.h"
#include "decode/line_parser.h"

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
  layout.delimiter = options.delimiter.value_or(kDelimiterOfEachLine);
  layout.source = column(options.source_field).value_or(0);
  layout.target = column(options.target_field).value_or(1);
  layout.time = column(options.time_field);
  layout.key = column(options.key_field);
  layout.op = column(options.op_field);
  for (const Condition& condition : options.where) {
    if (const auto tested = column(condition.field()))
      layout.where.emplace_back(*tested, condition);
  }
  layout.width = layout.known_columns;
  layout.exact_ids = options.format == Format::kEdges;
  layout.time_format = options.time_format;
  layout.seek_time = !layout.time && options.time_field != kNoField;
  if (ColumnNumber(options.source_field) && ColumnNumber(options.target_field)) {
    layout.known_columns = LineLayout::kAnyNumber;
  }
  return layout;
}

class EdgeTextReader final : public PayloadReader {
 public:
  explicit EdgeTextReader(DecodeContext& context)
      : context_(context),
        lines_(MessageLayout(context.options), context.options, context.warnings) {}

  bool Claims(const RawMessage& message) const override {
    const bool avro =
        message.payload.starts_with("Obj\x01") || message.payload.starts_with("\xC3\x01");
    return message.frame.empty() && !avro;
  }

  std::optional<Format> Suggest(const RawMessage& message) override {
    EventBatch trial;
    WarningList unheeded;
    LineParser lines(MessageLayout(context_.options), context_.options, unheeded);
    const bool reads = ParseEachLine(lines, message.payload, trial).ok();
    return reads ? std::optional(Format::kEdges) : std::nullopt;
  }

  absl::Status Read(const RawMessage& message, EventBatch& batch) override {
    absl::Status status = ParseEachLine(lines_, message.payload, batch);
    for (const Condition& condition : context_.options.where) {
      if (!status.ok() || ColumnNumber(condition.field()) || context_.warnings.Has("unnamed"))
        continue;
      context_.warnings.Raise(
          "unnamed", fmt::format("edge text has no field {}, so --where does not apply to it; "
                                 "give the column's number from 1",
                                 Quoted(condition.field())));
    }
    return status;
  }

 private:
  DecodeContext& context_;
  LineParser lines_;
};

}  // namespace

std::unique_ptr<PayloadReader> MakeEdgeTextReader(DecodeContext& context) {
  return std::make_unique<EdgeTextReader>(context);
}

}  // namespace linkcast
