#include "server/tokens.h"

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>
#include <absl/strings/str_split.h>
#include <openssl/crypto.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "base/text.h"
#include "files/text_file.h"

namespace linkcast {
namespace {

constexpr size_t kMaxTokenBytes = 4096;
constexpr size_t kMaxTokenFileBytes = 1 << 16;

absl::string_view BearerToken(std::string_view authorization) {
  constexpr absl::string_view kScheme = "bearer ";
  const absl::string_view header(authorization.data(), authorization.size());
  if (!absl::StartsWithIgnoreCase(header, kScheme)) return {};
  return absl::StripAsciiWhitespace(header.substr(kScheme.size()));
}

bool Holds(const std::vector<std::string>& tokens, absl::string_view given) {
  return std::ranges::any_of(tokens, [&](const std::string& token) {
    return token.size() == given.size() &&
           CRYPTO_memcmp(token.data(), given.data(), given.size()) == 0;
  });
}

// None for an empty `path`.
absl::StatusOr<std::vector<std::string>> ReadTokenFile(std::string_view flag,
                                                       const std::string& path) {
  if (path.empty()) return std::vector<std::string>();
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, kMaxTokenFileBytes));
  absl::StatusOr<std::vector<std::string>> parsed = ParseTokens(text);
  if (parsed.ok()) return parsed;
  return InvalidArgument("{} {}: {}", flag, Printable(path), Message(parsed.status()));
}

std::string IfRegularFile(const std::string& path) {
  std::error_code ignored;
  return path != "-" && std::filesystem::is_regular_file(path, ignored) ? path : "";
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ParseTokens(std::string_view text) {
  std::vector<std::string> tokens;
  size_t number = 0;
  for (absl::string_view line : absl::StrSplit(absl::string_view(text.data(), text.size()), '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line);
    if (line.empty()) continue;
    if (line.size() > kMaxTokenBytes || !std::ranges::all_of(line, absl::ascii_isgraph)) {
      return InvalidArgument(
          "line {} is not a token: up to {} printable ASCII characters, no space", number,
          kMaxTokenBytes);
    }
    tokens.emplace_back(line);
  }
  if (tokens.empty()) return InvalidArgument("it holds no token; try: openssl rand -hex 32");
  return tokens;
}

absl::Status Tokens::Check(Permission permission, std::string_view authorization) const {
  const bool writing = permission == Permission::kWrite;
  if (writing ? read.empty() && write.empty() : read.empty()) return absl::OkStatus();
  if (writing && write.empty()) {
    return absl::PermissionDeniedError(
        "nobody may write, since the daemon has --read-token-file but no --write-token-file");
  }

  const absl::string_view token = BearerToken(authorization);
  const bool reader = Holds(read, token);
  const bool writer = Holds(write, token);
  if (writing ? writer : reader || (writer && permission == Permission::kStatus)) {
    return absl::OkStatus();
  }
  const std::string_view needed = writing ? "write" : "read";
  if (reader || writer) {
    return Error(absl::StatusCode::kPermissionDenied, "this needs the {} token, not the {} token",
                 needed, writing ? "read" : "write");
  }
  return Error(absl::StatusCode::kUnauthenticated,
               "the token is {}; send the {} token as \"authorization: Bearer TOKEN\"",
               token.empty() ? "missing" : "unknown", needed);
}

absl::StatusOr<Tokens> Tokens::Read(const Access& access) {
  Tokens tokens;
  ASSIGN_OR_RETURN(tokens.read, ReadTokenFile("--read-token-file", access.read_token_file));
  ASSIGN_OR_RETURN(tokens.write, ReadTokenFile("--write-token-file", access.write_token_file));
  return tokens;
}

TokenFiles::TokenFiles(const Access& access, Tokens first)
    : read_file_(IfRegularFile(access.read_token_file)),
      write_file_(IfRegularFile(access.write_token_file)),
      current_(std::make_shared<const Tokens>(std::move(first))) {}

std::shared_ptr<const Tokens> TokenFiles::Current() const {
  const MutexLock lock(mutex_);
  return current_;
}

absl::Status TokenFiles::Check(Permission permission, std::string_view authorization) const {
  return Current()->Check(permission, authorization);
}

TokenFiles::Refreshed TokenFiles::Refresh() {
  Refreshed result;
  Tokens tokens = *Current();
  const auto refresh = [&](std::string_view flag, const std::string& path,
                           std::vector<std::string>& held) {
    if (path.empty()) return;
    absl::StatusOr<std::vector<std::string>> found = ReadTokenFile(flag, path);
    if (!found.ok()) {
      result.problems.push_back(
          fmt::format("the earlier tokens of {} stay in use: {}", flag, Message(found.status())));
    } else if (*found != held) {
      held = *std::move(found);
      result.changed = true;
    }
  };
  refresh("--read-token-file", read_file_, tokens.read);
  refresh("--write-token-file", write_file_, tokens.write);
  if (result.changed) {
    const MutexLock lock(mutex_);
    current_ = std::make_shared<const Tokens>(std::move(tokens));
  }
  return result;
}

}  // namespace linkcast
