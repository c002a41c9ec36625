// Turns record trees into events, by the format of records that the options name or that claims
// each record.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "base/status.h"
#include "decode/format_reader.h"

namespace linkcast {

class RecordDecoder {
 public:
  explicit RecordDecoder(DecodeContext& context);

  // As Decoder::Decode, for a tree that is one record, an array of them, or null for a tombstone.
  // `syntax` is what filled the tree, and `message` gives the key.
  absl::Status Decode(const RecordNode& root, Format syntax, const RawMessage& message,
                      EventBatch& batch);
  // The --format that fits the tree best.
  Format Detect(const RecordNode& root);
  // Once, after the first event: which fields were taken for what.
  std::optional<std::string> TakeSummary() { return std::exchange(summary_, std::nullopt); }

 private:
  absl::Status DecodeRecord(const RecordNode& wrapped, bool is_avro, EventBatch& batch);
  absl::Status DecodeTombstone(const InputRecord& record, EventBatch& batch);
  Format Claimant(const InputRecord& record);
  TreeReader& ReaderOf(Format format) { return *readers_[static_cast<size_t>(format)]; }

  const InputOptions& options_;
  WarningList& warnings_;
  std::array<std::unique_ptr<TreeReader>, std::size(kFormats)> readers_;  // Some are null.
  MessageKey key_;
  bool dropped_kafka_keys_ = false;  // A row that had one was read as a keyless edge.
  bool summarised_ = false;
  std::optional<std::string> summary_;
};

}  // namespace linkcast
