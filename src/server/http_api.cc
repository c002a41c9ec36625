#include "server/http_api.h"

#include <functional>
#include <string>
#include <utility>

#include "base/json_line.h"
#include "base/text.h"
#include "query/answer_json.h"
#include "server/event_body.h"
#include "server/http_call.h"
#include "server/query_string.h"
#include "service/status_fields.h"

namespace linkcast {
namespace {

constexpr char kOpenApi[] =
#include "server/openapi.inc"
    ;

void GetRecommend(Service& service, const HttpRequest& request, Respond respond) {
  service.Recommend(HttpCall<RecommendRequest, RecommendedList>(
      request, std::move(respond),
      [&] { return RequestFromParams<RecommendRequest>(request, v1::RecommendRequest()); },
      [](const RecommendedList& list) { return HttpResponse::Json(RecommendedAsJson(list)); }));
}

void GetTop(Service& service, const HttpRequest& request, Respond respond) {
  absl::StatusOr<ListRequest> query = ListRequestFromParams(request);
  const bool reasons = query.ok() && query->reasons;
  service.TopK(HttpCall<ListRequest, NamedList>(
      request, std::move(respond), [query] { return query; },
      [reasons](const NamedList& list) { return HttpResponse::Json(ListAsJson(list, reasons)); }));
}

absl::StatusOr<ScoreRequest> ScoreRequestFromParams(const HttpRequest& request,
                                                    const RequestLimits& limits) {
  QueryString params(request.params);
  NamedPair pair{params.Text("source").value_or(""), params.Text("target").value_or("")};
  ScoreRequest query{.pairs = {std::move(pair)},
                     .indices = params.Texts("index"),
                     .exact = params.Switch("exact").value_or(false)};
  RETURN_IF_ERROR(params.Finish());
  // The Service would call it "pairs[0]".
  RETURN_IF_ERROR(CheckPair(query.pairs[0], limits));
  return query;
}

HttpResponse ScoresResponse(const NamedScores& answer) {
  HttpResponse response = HttpResponse::Json(ScoresAsJson(answer));
  if (answer.scores.size() > 1) response.content_type = "application/x-ndjson";
  return response;
}

void GetScore(Service& service, const HttpRequest& request, Respond respond) {
  const RequestLimits& limits = service.options().queries.limits;
  service.Score(HttpCall<ScoreRequest, NamedScores>(
      request, std::move(respond), [&] { return ScoreRequestFromParams(request, limits); },
      ScoresResponse));
}

HttpResponse StatusResponse(const DaemonStatus& status) {
  JsonLine json;
  VisitStatusFields(status,
                    [&](std::string_view name, const auto& value) { json.Field(name, value); });
  return HttpResponse::Json(json.Finish());
}

void GetDaemonStatus(Service& service, const HttpRequest& request, Respond respond) {
  service.GetStatus(HttpCall<NoRequest, DaemonStatus>(
      request, std::move(respond),
      [&] { return RequestFromParams<NoRequest>(request, v1::GetStatusRequest()); },
      StatusResponse));
}

// Events are read as `linkcast send` reads them for this daemon: by their usual field names, and
// with the daemon's key field where they have it.
absl::StatusOr<Submission> SubmissionFromBody(const Service& service, const HttpRequest& request) {
  RETURN_IF_ERROR(QueryString(request.params).Finish());
  ASSIGN_OR_RETURN(const DaemonStatus daemon, service.Summary());
  InputOptions options;
  ASSIGN_OR_RETURN(options.edges, ParseEdgeMode(daemon.edge_mode));
  if (daemon.key_field.find_first_not_of("0123456789") != std::string::npos) {
    options.key_field = daemon.key_field;
    options.key_is_optional = true;
  }
  const bool json_only = request.content_type.find("json") != std::string::npos;
  return ReadEventBody(request.body, json_only, options,
                       service.options().queries.limits.max_ingest_events);
}

// Good events are applied even beside bad ones, so it is an error only if there were none.
HttpResponse ReceiptResponse(const Receipt& receipt) {
  const bool all_rejected = !receipt.rejections.empty() &&
                            receipt.counts == EventCounts{.rejected = receipt.counts.rejected};
  JsonLine json;
  if (all_rejected)
    json.Field("error", "body: no event is well formed: " + receipt.rejections[0].reason);
  json.Field("version", receipt.version);
  for (const EventCountField& field : kEventCountFields) {
    json.Field(field.key, receipt.counts.*field.member);
  }
  json.BeginArray("rejections");
  for (const auto& [position, reason] : receipt.rejections) {
    json.BeginObject().Field("position", position).Field("reason", reason).EndObject();
  }
  HttpResponse response = HttpResponse::Json(json.EndArray().Finish());
  if (all_rejected) response.status = 400;
  return response;
}

void PostEvents(Service& service, const HttpRequest& request, Respond respond) {
  service.Ingest(HttpCall<Submission, Receipt>(
      request, std::move(respond), [&] { return SubmissionFromBody(service, request); },
      ReceiptResponse));
}

}  // namespace

void AddApi(HttpServer& http, Service& service) {
  const auto add = [&](HttpRoute::Verb verb, const char* path, Permission permission,
                       auto handler) {
    http.Route(path, {.verb = verb,
                      .permission = permission,
                      .handler = std::bind_front(handler, std::ref(service))});
  };
  add(HttpRoute::kGet, "/v1/recommend", Permission::kRead, GetRecommend);
  add(HttpRoute::kGet, "/v1/top", Permission::kRead, GetTop);
  add(HttpRoute::kGet, "/v1/score", Permission::kRead, GetScore);
  add(HttpRoute::kGet, "/v1/status", Permission::kStatus, GetDaemonStatus);
  add(HttpRoute::kPost, "/v1/events", Permission::kWrite, PostEvents);
  http.Route("/v1/openapi.json", HttpServer::Audience::kAnyone, [](const HttpRequest& request) {
    const absl::Status status = QueryString(request.params).Finish();
    return status.ok() ? HttpResponse::Json(kOpenApi) : HttpResponse::FromError(status);
  });
}

}  // namespace linkcast
