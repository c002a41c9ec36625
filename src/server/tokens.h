// The bearer tokens that let a client read or write.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/mutex.h"
#include "base/status.h"
#include "server/access.h"

namespace linkcast {

// The tokens of a token file: one a line, so that an old and a new one can overlap. No error
// quotes the text.
absl::StatusOr<std::vector<std::string>> ParseTokens(std::string_view text);

struct Tokens {
  // From the files that `access` names.
  static absl::StatusOr<Tokens> Read(const Access& access);

  // Checks the value of an Authorization header, in a time that does not depend on how much of a
  // token is right. With no read token anyone may read. With no token at all anyone may write.
  absl::Status Check(Permission permission, std::string_view authorization) const;

  std::vector<std::string> read;
  std::vector<std::string> write;
};

// Tokens that follow their files. Any thread may call Check(), and one may call Refresh().
class TokenFiles {
 public:
  // `first` is what the files held at the start. A pipe cannot be read again, and keeps that.
  TokenFiles(const Access& access, Tokens first);

  absl::Status Check(Permission permission, std::string_view authorization) const;

  struct Refreshed {
    bool changed = false;
    // A file that is unreadable, malformed or empty keeps its tokens, and so never opens the
    // daemon.
    std::vector<std::string> problems;
  };
  Refreshed Refresh();

 private:
  std::shared_ptr<const Tokens> Current() const;

  const std::string read_file_;  // These two are empty if there is none to read again.
  const std::string write_file_;
  mutable Mutex mutex_;
  std::shared_ptr<const Tokens> current_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace linkcast
