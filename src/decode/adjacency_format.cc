// Adjacency lists in messages: a line for each node, such as "ann bob cy". Nothing tells them from
// edge text, so they are read only under --format adjacency.
#include "decode/adjacency_parser.h"
#include "decode/format_reader.h"
#include "decode/json_parser.h"

namespace linkcast {
namespace {

class AdjacencyReader final : public PayloadReader {
 public:
  explicit AdjacencyReader(DecodeContext& context)
      : named_(context.options.format == Format::kAdjacency),
        lines_({.delimiter = context.options.delimiter.value_or(kDelimiterOfEachLine)},
               context.options, context.warnings) {}

  bool Claims(const RawMessage& message) const override {
    return named_ && message.frame.empty() && !LooksLikeJson(message.payload);
  }
  std::optional<Format> Suggest(const RawMessage& /*message*/) override { return std::nullopt; }

  absl::Status Read(const RawMessage& message, EventBatch& batch) override {
    return ParseEachLine(lines_, message.payload, batch);
  }

 private:
  const bool named_;
  AdjacencyParser lines_;
};

}  // namespace

std::unique_ptr<PayloadReader> MakeAdjacencyReader(DecodeContext& context) {
  return std::make_unique<AdjacencyReader>(context);
}

}  // namespace linkcast
