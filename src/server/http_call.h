// Hands an HTTP request to the Service, which admits and counts it as it does a gRPC call.
#pragma once

#include <memory>
#include <utility>

#include "server/http_message.h"
#include "server/messages.h"
#include "server/query_string.h"
#include "service/call.h"

namespace linkcast {

// Makes the Call for a request, given two functions:
//   absl::StatusOr<Request> read()
//   HttpResponse render(const Reply&)
template <typename Request, typename Reply, typename Read, typename Render>
Call<Request, Reply> HttpCall(const HttpRequest& request, Respond respond, Read read,
                              Render render) {
  const auto response = std::make_shared<HttpResponse>();
  auto end = [response, respond = std::move(respond)](const absl::Status& status) {
    respond(status.ok() ? std::move(*response) : HttpResponse::FromError(status));
  };
  return {.caller = {.access = request.access,
                     .request_bytes = request.body.size(),
                     .gone = request.gone,
                     .end = std::move(end)},
          .read = std::move(read),
          .write = [response, render = std::move(render)](const Reply& reply) {
            *response = render(reply);
            return absl::OkStatus();
          }};
}

// The request that the parameters spell, in its plain form. `message` holds the defaults.
template <typename Request, typename Proto>
absl::StatusOr<Request> RequestFromParams(const HttpRequest& request, Proto message) {
  QueryString params(request.params);
  params.Fill(message);
  RETURN_IF_ERROR(params.Finish());
  return FromProto(message);
}

// With reasons unless the parameters say otherwise, as on the command line.
inline absl::StatusOr<ListRequest> ListRequestFromParams(const HttpRequest& request) {
  v1::TopKRequest defaults;
  defaults.set_reasons(true);
  return RequestFromParams<ListRequest>(request, std::move(defaults));
}

}  // namespace linkcast
