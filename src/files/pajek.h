// Pajek's .net files. Nodes are known by their numbers, because labels need not be unique.
#pragma once

#include <cstdint>
#include <string_view>

#include "base/status.h"
#include "decode/text_fields.h"
#include "event/event_batch.h"

namespace linkcast {

class PajekParser {
 public:
  // With `directed`, a line of *Edges gives a follow each way.
  explicit PajekParser(bool directed) : directed_(directed) {}

  // Whether a file that starts with this line is Pajek's.
  static bool Opens(std::string_view line);

  // Takes the file's lines in order, and appends the edges of each.
  absl::Status Parse(std::string_view line, EventBatch& batch);

 private:
  enum class Section : uint8_t { kOther, kPairs, kLists, kMatrix };

  void StartSection(std::span<const std::string_view> words);
  absl::Status ParseMatrixCells(std::span<const std::string_view> cells, EventBatch& batch);

  const bool directed_;
  FieldSplitter splitter_;
  Section section_ = Section::kOther;
  bool undirected_section_ = false;
  uint64_t vertices_ = 0;
  uint64_t first_mode_ = 0;  // In a two-mode network, how many vertices the first mode has.
  uint64_t cell_ = 0;
};

}  // namespace linkcast
