// The HTTP/JSON face of a Service, under /v1/. proto/openapi.json describes it.
#pragma once

#include "server/http_server.h"
#include "service/service.h"

namespace linkcast {

// `service` must outlive `http`.
void AddApi(HttpServer& http, Service& service);

}  // namespace linkcast
