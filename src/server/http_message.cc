#include "server/http_message.h"

#include <zlib.h>

#include "base/json_line.h"

namespace linkcast {
namespace {

int HttpStatus(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kInvalidArgument:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kFailedPrecondition:
      return 409;
    case absl::StatusCode::kResourceExhausted:
      return 429;
    case absl::StatusCode::kCancelled:  // A client that is still there sees it at a shutdown.
    case absl::StatusCode::kUnavailable:
      return 503;
    default:
      return 500;
  }
}

}  // namespace

HttpResponse HttpResponse::Json(std::string body) {
  return {.content_type = "application/json", .body = std::move(body)};
}

HttpResponse HttpResponse::Failure(int status, std::string message) {
  HttpResponse response{.status = status, .error = std::move(message)};
  if (status == 401) response.headers.emplace_back("WWW-Authenticate", "Bearer");
  if (status == 429) response.headers.emplace_back("Retry-After", "1");
  return response;
}

HttpResponse HttpResponse::FromError(const absl::Status& status) {
  return Failure(HttpStatus(status.code()), std::string(Message(status)));
}

void WordError(HttpResponse& response, bool as_json) {
  if (response.error.empty()) return;
  if (as_json) response.content_type = "application/json";
  response.body =
      as_json ? JsonLine().Field("error", response.error).Finish() : response.error + '\n';
}

void Gzip(HttpResponse& response) {
  // A top-10 list with reasons stays below it, and so costs no compression.
  constexpr size_t kLeastBytes = 8 << 10;
  constexpr int kGzipFraming = 16;
  constexpr int kDefaultMemoryLevel = 8;
  if (response.body.size() < kLeastBytes) return;
  z_stream stream{};
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + kGzipFraming, kDefaultMemoryLevel,
                   Z_DEFAULT_STRATEGY) != Z_OK) {
    return;
  }
  std::string packed(deflateBound(&stream, response.body.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(response.body.data());
  stream.avail_in = response.body.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  if (deflate(&stream, Z_FINISH) == Z_STREAM_END) {
    response.body = packed.substr(0, stream.total_out);
    response.headers.emplace_back("Content-Encoding", "gzip");
  }
  deflateEnd(&stream);
}

}  // namespace linkcast
