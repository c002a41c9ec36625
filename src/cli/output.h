// Everything that commands print: standard output, tables and progress.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/mutex.h"
#include "base/status.h"

namespace linkcast::cli {

// Buffered standard output. Return a failure from either up to main(), which exits 1 for a failed
// write and ends quietly when the reader has closed the pipe.
absl::Status Print(std::string_view text);
absl::Status Flush();
bool IsClosedPipe(const absl::Status& status);

// "linkcast: TEXT" on standard error, clear of any progress line. Any thread may call it.
void Note(std::string_view text);

// An aligned table. Cells may hold users' text: control characters are escaped.
class Table {
 public:
  enum Align { kLeft, kRight };
  struct Column {
    std::string title;
    Align align = kLeft;
  };

  // The header is left out when every title is empty.
  explicit Table(std::vector<Column> columns);

  void AddLine(std::vector<std::string> cells);
  // The lines added since the last call, under the header the first time. Columns never narrow, so
  // a long table can be printed in parts.
  std::string Render();

 private:
  std::vector<Column> columns_;
  std::vector<size_t> widths_;
  std::vector<std::vector<std::string>> lines_;
};

// A line such as "Scoring 12,000 of 63,731 nodes (18%), 9s left", redrawn on standard error. It
// shows only on a terminal and once work has lasted a moment, and is wiped at the end. Any thread
// may update it.
class ProgressLine {
 public:
  // A `total` of 0 is unknown. The unit "bytes" is shown in MB.
  ProgressLine(std::string label, std::string unit, uint64_t total = 0);
  ~ProgressLine();

  void Add(uint64_t amount = 1);
  void Set(uint64_t done, uint64_t total);

 private:
  void Draw() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const std::string label_;
  const std::string unit_;
  const bool on_terminal_;
  const std::chrono::steady_clock::time_point start_;
  Mutex mutex_;
  std::chrono::steady_clock::time_point next_draw_ ABSL_GUARDED_BY(mutex_);
  uint64_t done_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t total_ ABSL_GUARDED_BY(mutex_);
};

// 1234567 as "1,234,567".
std::string WithCommas(uint64_t number);

}  // namespace linkcast::cli
