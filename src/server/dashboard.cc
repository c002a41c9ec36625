#include "server/dashboard.h"

#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/json_util.h>

#include <algorithm>
#include <charconv>
#include <future>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "base/clock.h"
#include "base/text.h"
#include "server/dashboard_activity.h"
#include "server/dashboard_files.h"
#include "server/messages.h"

namespace linkcast {
namespace {

using Audience = HttpServer::Audience;
using Json = absl::StatusOr<std::string>;

constexpr NodeId kSampleNodes = 5;
constexpr NodeId kSampleScan = 1000;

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
  options.always_print_primitive_fields = true;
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

// Makes a call and waits for its reply.
template <typename Request, typename Reply>
absl::StatusOr<Reply> Await(Service& service, void (Service::*method)(Call<Request, Reply>),
                            const Request& request) {
  const auto ended = std::make_shared<std::promise<absl::Status>>();
  Reply reply;
  (service.*method)({.caller = {.end = [ended](const auto& status) { ended->set_value(status); }},
                     .read = [&] { return request; },
                     .write =
                         [&](const Reply& given) {
                           reply = given;
                           return absl::OkStatus();
                         }});
  RETURN_IF_ERROR(ended->get_future().get());
  return reply;
}

// Empty if it is absent.
absl::StatusOr<std::string> Text(const HttpRequest& request, const std::string& name) {
  const auto param = request.params.find(name);
  if (param == request.params.end()) return "";
  if (!IsUtf8(param->second)) return InvalidArgument("{} must be UTF-8", name);
  return param->second;
}

absl::StatusOr<uint32_t> Number(const HttpRequest& request, const std::string& name,
                                uint32_t if_absent) {
  if (!request.params.contains(name)) return if_absent;
  ASSIGN_OR_RETURN(const std::string text, Text(request, name));
  uint32_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) {
    return InvalidArgument("{} must be a whole number below 2^32, not {}", name, Quoted(text));
  }
  return number;
}

void AddName(std::string_view name, google::protobuf::ListValue& names) {
  names.add_values()->mutable_string_value()->assign(name);
}

class Api {
 public:
  explicit Api(Service& service) : service_(service), activity_(service) {}

  Json Overview(const HttpRequest& request) const {
    ASSIGN_OR_RETURN(const uint32_t after, Number(request, "after", 0));
    ASSIGN_OR_RETURN(const DaemonStatus status, service_.Summary());
    ASSIGN_OR_RETURN(const std::string status_json, JsonOf<v1::GetStatusResponse>(status));
    return fmt::format(R"({{"started_ms":{},"eval_interval_ms":{},"status":{},"activity":{}}})",
                       started_ms_, service_.options().eval_interval.count(), status_json,
                       activity_.Json(after));
  }

  Json Evaluations(const HttpRequest& request) const {
    ASSIGN_OR_RETURN(const uint32_t limit, Number(request, "limit", 0));
    ASSIGN_OR_RETURN(const auto history, Await(service_, &Service::ListEvaluations, {limit}));
    return JsonOf<v1::ListEvaluationsResponse>(history);
  }

  Json Node(const HttpRequest& request) const {
    ListRequest query{.reasons = true};
    ASSIGN_OR_RETURN(query.node, Text(request, "node"));
    ASSIGN_OR_RETURN(query.index, Text(request, "index"));
    ASSIGN_OR_RETURN(query.k, Number(request, "k", kDefaultK));
    ASSIGN_OR_RETURN(const NodeView view, Await(service_, &Service::ViewNode, query));
    google::protobuf::ListValue neighbors;
    for (const std::string& name : view.neighborhood.neighbors) AddName(name, neighbors);
    ASSIGN_OR_RETURN(const std::string neighbors_json, ToJson(neighbors));
    ASSIGN_OR_RETURN(const std::string list_json, JsonOf<v1::TopKResponse>(view.list));
    return fmt::format(R"({{"degree":{},"neighbors":{},"list":{}}})", view.neighborhood.degree,
                       neighbors_json, list_json);
  }

  // A few nodes to start from: the first that has an edge in each part of the range of ids.
  Json Sample(const HttpRequest& /*request*/) const {
    ASSIGN_OR_RETURN(const GraphPtr graph, service_.Pin());
    const uint64_t limit = graph->id_limit();
    google::protobuf::ListValue names;
    for (NodeId part = 0; part < kSampleNodes; ++part) {
      NodeId node = limit * part / kSampleNodes;
      const NodeId end = std::min<uint64_t>(limit * (part + 1) / kSampleNodes, node + kSampleScan);
      while (node < end && graph->Degree(node) == 0) ++node;
      if (node < end) AddName(graph->Name(node), names);
    }
    return ToJson(names);
  }

 private:
  Service& service_;
  const Activity activity_;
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
      Json json = ((*api).*method)(request);
      if (!json.ok()) return HttpResponse::FromError(json.status());
      return HttpResponse{.content_type = "application/json", .body = *std::move(json)};
    });
  };
  add("/api/overview", Audience::kAnyone, &Api::Overview);
  add("/api/evaluations", Audience::kAnyone, &Api::Evaluations);
  add("/api/node", Audience::kReaders, &Api::Node);
  add("/api/sample", Audience::kReaders, &Api::Sample);
}

}  // namespace linkcast
