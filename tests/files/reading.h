// Reads files to short text, so that a test can state its whole answer.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include "files/file_reader.h"
#include "support/event_text.h"

namespace linkcast {

inline std::string PathOf(int descriptor) { return fmt::format("/proc/self/fd/{}", descriptor); }

inline void Write(int descriptor, std::string_view bytes) {
  ASSERT_EQ(write(descriptor, bytes.data(), bytes.size()), std::ssize(bytes));
}

struct Result {
  std::string events;  // Joined by "; ".
  std::string notes;
  std::string warnings;
  std::string error;
};

inline Result Read(std::string_view bytes, const InputOptions& options = {}) {
  const int file = memfd_create("input", 0);
  Write(file, bytes);
  Result result;
  const auto sink = [&](EventBatch& batch) {
    for (const Event& e : batch.events())
      result.events += (result.events.empty() ? "" : "; ") + Show(e);
    return absl::OkStatus();
  };
  const auto note = [&](std::string_view line) { result.notes.append(line).append("\n"); };
  const auto warn = [&](std::string_view line) { result.warnings.append(line).append("\n"); };
  result.error = Message(ReadEvents(PathOf(file), options, sink, {.note = note, .warn = warn}));
  close(file);
  return result;
}

using FileCases = std::initializer_list<std::pair<std::string, std::string>>;

// Each is read so, with no warning.
inline void ExpectRead(FileCases cases, const InputOptions& options = {}) {
  for (const auto& [file, events] : cases) {
    const Result result = Read(file, options);
    EXPECT_EQ(result.events + result.error + result.warnings, events) << file << "\n"
                                                                      << result.notes;
  }
}
inline void ExpectRefused(FileCases cases, const InputOptions& options = {}) {
  for (const auto& [file, reason] : cases) {
    const Result result = Read(file, options);
    EXPECT_NE(result.error, "") << file;
    EXPECT_THAT(result.notes + result.error, testing::HasSubstr(reason)) << file;
  }
}

inline void ExpectWarned(FileCases cases, const InputOptions& options = {}) {
  for (const auto& [file, cause] : cases) {
    EXPECT_THAT(Read(file, options).warnings, testing::HasSubstr(cause)) << file;
  }
}

}  // namespace linkcast
