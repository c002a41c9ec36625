// The built-in dashboard: the page at "/", its files under "/static/" and its JSON under "/api/".
#pragma once

#include "server/http_server.h"
#include "service/service.h"

namespace linkcast {

// `service` must outlive `http`.
void AddDashboard(HttpServer& http, Service& service);

}  // namespace linkcast
