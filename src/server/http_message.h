// An HTTP request and its response, as handlers see them.
#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "base/cancel.h"
#include "base/status.h"

namespace linkcast {

using HttpFields = std::vector<std::pair<std::string, std::string>>;

struct HttpRequest {
  // The query string, decoded and in order. The text is the client's and need not be UTF-8.
  HttpFields params;
  std::string content_type;
  std::string body;
  // Whether the client has the permission that the route needs. If not, `body` is left unread.
  absl::Status access;
  // Whether the client has hung up, or the server is stopping. Any thread may ask.
  Cancelled gone;
};

struct HttpResponse {
  static HttpResponse Json(std::string body);
  // The server words it for the route: as {"error":"..."} under /v1/, and as text elsewhere.
  static HttpResponse Failure(int status, std::string message);
  // Failure() with the HTTP status that matches the code.
  static HttpResponse FromError(const absl::Status& status);

  int status = 200;
  std::string content_type = "text/plain; charset=utf-8";
  std::string body;
  // Beside these, every response forbids caching and sniffing.
  HttpFields headers;
  std::string error;  // In place of `body`.
};

// Ends a request. It is called once, on any thread.
using Respond = std::function<void(HttpResponse)>;

// Turns `error`, if there is one, into the body.
void WordError(HttpResponse& response, bool as_json);
// Compresses the body, if it is large enough to gain.
void Gzip(HttpResponse& response);

}  // namespace linkcast
