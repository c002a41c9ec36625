// Where rejected Kafka messages go: a few to the log, and all to a file of JSON lines. When the
// file reaches half the cap it replaces the one named PATH.1. For one thread.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <fstream>
#include <string>
#include <string_view>

#include "decode/decoder.h"

namespace linkcast {

struct DeadLetter {
  std::string_view topic;
  int32_t partition = 0;
  int64_t offset = 0;
  std::string_view reason;
  RawMessage message;
};

class DeadLetters {
 public:
  // With an empty path or a cap of zero, it only logs.
  DeadLetters(std::string path, size_t max_bytes);

  void Add(const DeadLetter& letter);
  void Flush();

  // Why the latest letters could not be written, or "".
  const std::string& problem() const { return problem_; }

 private:
  void Log(const DeadLetter& letter);
  void Write(const std::string& line);
  void Fail();

  std::string path_;
  size_t max_file_bytes_;
  std::ofstream file_;
  size_t file_bytes_ = 0;
  std::string problem_;

  std::chrono::steady_clock::time_point next_log_window_;
  uint64_t in_log_window_ = 0;
};

}  // namespace linkcast
