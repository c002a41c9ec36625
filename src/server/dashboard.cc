#include "server/dashboard.h"

#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/json_util.h>

#include <algorithm>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "base/clock.h"
#include "server/dashboard_activity.h"
#include "server/dashboard_files.h"
#include "server/http_call.h"
#include "server/messages.h"

namespace linkcast {
namespace {

using Audience = HttpServer::Audience;
using Json = absl::StatusOr<std::string>;

constexpr size_t kSampleNodes = 5;

// The page may use its own files and routes and nothing else, and no script may turn text into
// markup.
constexpr char kContentSecurityPolicy[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

std::string ContentType(std::string_view name) {
  if (name.ends_with(".html")) return "text/html; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  if (name.ends_with(".svg")) return "image/svg+xml";
  return "text/javascript; charset=utf-8";
}

Json ToJson(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
#if GOOGLE_PROTOBUF_VERSION >= 5026000
  options.always_print_fields_with_no_presence = true;
#else
  options.always_print_primitive_fields = true;
#endif
  options.preserve_proto_field_names = true;
  std::string json;
  const auto status = google::protobuf::util::MessageToJsonString(message, &json, options);
  if (!status.ok()) return absl::InternalError(status.ToString());
  return json;
}

template <typename Proto, typename Plain>
Json JsonOf(const Plain& plain) {
  Proto message;
  ToProto(plain, message);
  return ToJson(message);
}

HttpResponse ResponseOf(Json json) {
  return json.ok() ? HttpResponse::Json(*std::move(json)) : HttpResponse::FromError(json.status());
}

void AddName(std::string_view name, google::protobuf::ListValue& names) {
  names.add_values()->mutable_string_value()->assign(name);
}

Json NodeAsJson(const NodeView& view) {
  ASSIGN_OR_RETURN(const std::string list_json, JsonOf<v1::TopKResponse>(view.list));
  google::protobuf::ListValue neighbors;
  for (const std::string& name : view.neighborhood.neighbors) AddName(name, neighbors);
  ASSIGN_OR_RETURN(const std::string neighbors_json, ToJson(neighbors));
  return fmt::format(R"({{"degree":{},"neighbors":{},"list":{}}})", view.neighborhood.degree,
                     neighbors_json, list_json);
}

void AnswerNode(Service& service, const HttpRequest& request, Respond respond) {
  service.ViewNode(HttpCall<ListRequest, NodeView>(
      request, std::move(respond), [&request] { return ListRequestFromParams(request); },
      [](const NodeView& view) { return ResponseOf(NodeAsJson(view)); }));
}

void AnswerEvaluations(Service& service, const HttpRequest& request, Respond respond) {
  service.ListEvaluations(HttpCall<HistoryRequest, EvaluationHistory>(
      request, std::move(respond),
      [&request] {
        return RequestFromParams<HistoryRequest>(request, v1::ListEvaluationsRequest());
      },
      [](const EvaluationHistory& history) {
        return ResponseOf(JsonOf<v1::ListEvaluationsResponse>(history));
      }));
}

// The routes that are answered at once.
class Api {
 public:
  explicit Api(Service& service) : service_(service), activity_(service) {}

  Json Overview(const HttpRequest& request) const {
    QueryString params(request.params);
    const uint32_t after = params.Count("after").value_or(0);
    RETURN_IF_ERROR(params.Finish());
    ASSIGN_OR_RETURN(const DaemonStatus status, service_.Summary());
    ASSIGN_OR_RETURN(const std::string status_json, JsonOf<v1::GetStatusResponse>(status));
    return fmt::format(R"({{"started_ms":{},"eval_interval_ms":{},"status":{},"activity":{}}})",
                       started_ms_, service_.options().eval_interval.count(), status_json,
                       activity_.Json(after));
  }

  // A few nodes to start from.
  Json Sample(const HttpRequest& request) const {
    RETURN_IF_ERROR(QueryString(request.params).Finish());
    ASSIGN_OR_RETURN(const std::vector<std::string> nodes, service_.SampleNodes(kSampleNodes));
    google::protobuf::ListValue names;
    for (const std::string& node : nodes) AddName(node, names);
    return ToJson(names);
  }

 private:
  Service& service_;
  const DashboardActivity activity_;
  const int64_t started_ms_ = WallTimeMs();
};

void AddFiles(HttpServer& http) {
  for (const DashboardFile& file : DashboardFiles()) {
    const std::string path = file.name == "index.html" ? "/" : fmt::format("/static/{}", file.name);
    http.Route(path, Audience::kAnyone, [file](const HttpRequest&) {
      return HttpResponse{.content_type = ContentType(file.name),
                          .body = std::string(file.content),
                          .headers = {{"Content-Security-Policy", kContentSecurityPolicy},
                                      {"Referrer-Policy", "no-referrer"}}};
    });
  }
}

}  // namespace

void AddDashboard(HttpServer& http, Service& service) {
  AddFiles(http);
  const auto api = std::make_shared<const Api>(service);
  const auto add = [&](const char* path, Audience audience, auto method) {
    http.Route(path, audience, [api, method](const HttpRequest& request) {
      return ResponseOf(((*api).*method)(request));
    });
  };
  add("/api/overview", Audience::kAnyone, &Api::Overview);
  add("/api/sample", Audience::kReaders, &Api::Sample);
  http.Route("/api/evaluations",
             {.handler = std::bind_front(AnswerEvaluations, std::ref(service))});
  http.Route("/api/node", {.permission = Permission::kRead,
                           .any_host = true,
                           .handler = std::bind_front(AnswerNode, std::ref(service))});
}

}  // namespace linkcast
